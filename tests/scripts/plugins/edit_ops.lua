-- edit_config_ops.

local check = require("check")
local same, operations = check.same, check.operations

-- Each operation but the entering and leaving of the shelf, or else the error's tag.
local function outline(current, config, default_operation)
  local all, problem = operations(current, config, default_operation)
  if problem then
    same(all, nil)
    return problem.tag
  end
  local steps = {}
  for index = 2, #all - 1 do
    steps[#steps + 1] = all[index].op .. (all[index].note and "!" or "")
  end
  return table.concat(steps, " ")
end

local PAIR, KEYS = "remove-tree! add-tree!", "<author>a</author><title>t</title>"
local DESCENT = "enter " .. PAIR .. " leave"
-- Absent; a leaf with the same text; with another; a container or an entry.
for name, expected in pairs({
  merge = { "add-tree", "", PAIR, DESCENT },
  replace = { "add-tree", "", PAIR, PAIR },
  create = { "add-tree", "data-exists", "data-exists", "data-exists" },
  delete = { "data-missing", "remove-tree", "remove-tree", "remove-tree" },
  remove = { "", "remove-tree", "remove-tree", "remove-tree" },
  none = { "data-missing", "", "", DESCENT },
}) do
  local function marked(element, content)
    return ("<%s nc:operation='%s'>%s</%s>"):format(element, name, content, element)
  end
  local function merged(leaf)
    return ("<%s nc:operation='merge'>2</%s>"):format(leaf, leaf)
  end
  same({
    outline("", marked("label", "x")),
    outline("<label>x</label>", marked("label", "x")),
    outline("<label>x</label>", marked("label", "x ")),
    outline("<lamp><colour>1</colour></lamp>", marked("lamp", merged("colour"))),
  }, expected)
  same(outline("<tag>y</tag>", marked("tag", "x")), expected[1])
  same(outline("<tag>y</tag><tag>x</tag>", marked("tag", "x")), expected[2])
  local book = "<book>" .. KEYS .. "<year>1</year></book>"
  same(outline(book, marked("book", "<author>a</author><title>u</title>")), expected[1])
  same(outline(book, marked("book", KEYS .. merged("year"))), expected[4])
end

-- The fields of each operation, and the four results.
local all, problem, current, command = operations("<label>x</label>", "<label>y</label>")
same({ problem, #all, all[1].op, all[4].op }, { nil, 4, "enter", "leave" })
for index = 2, 3 do
  local it = all[index]
  same({ it.command_node:text(), it.config_node:text(), it.note }, { "y", "x", "replace" })
  same({ (it.model_node:name()), it.model_node:attribute("name") }, { "leaf", "label" })
end
assert(all[1].config_node:parent() == current:root() and all[1].command_node:parent() == command:root())
all = operations(nil, "<lamp><colour/></lamp>", "replace")
same({ #all, all[1].op, all[1].config_node, all[1].note }, { 1, "add-tree" })

-- With nothing to do there is no entering. Keys come to nothing, and so does no namespace.
same(operations("<book>" .. KEYS .. "</book>", "<book>" .. KEYS .. "</book><x xmlns=''/>"), {})
same(operations("<label>x</label>", nil, "replace"), {})

-- The operation is the element's, else its parent's, else the default.
same(outline("<lamp/>", "<lamp><colour/></lamp>", "none"), "data-missing")
same(outline("<lamp/>", "<lamp nc:operation='merge'><colour/></lamp>", "none"), "enter add-tree leave")
same(outline("<lamp/>", "<lamp operation='delete'/>"), "")
-- Each element is compared with the data as it was.
same(outline("<lamp/>", "<lamp nc:operation='delete'/><lamp nc:operation='create'/>"), "data-exists")

for config, expected in pairs({
  ["<label xmlns='urn:other'/>"] = { "unknown-namespace", false, "urn:other" },
  ["<wheel/>"] = { "unknown-element", "wheel", false },
  ["<door><glass/></door>"] = { "unknown-element", "glass", false },
  ["<door nc:operation='create'/>"] = { "data-exists", "door", "urn:shelf" },
  ["<lamp nc:operation='delete'/>"] = { "data-missing", "lamp", "urn:shelf" },
  ["<lamp><colour nc:operation='delete'/></lamp>"] = { "data-missing", "colour", "urn:shelf" },
  -- What nuci lets pass.
  ["<label nc:operation='erase'/>"] = { "bad-attribute", "label", false },
  ["<book><author>a</author></book>"] = { "data-missing", false, "urn:shelf" },
  ["<lamp><wheel/></lamp>"] = { "unknown-element", "wheel", "urn:shelf" },
  ["<book>" .. KEYS .. "<note/></book>"] = { "data-missing", "page", "urn:shelf" },
  [("<book>" .. KEYS .. "</book>"):rep(2)] = { "data-exists", "book", "urn:shelf" },
  ["<lamp><colour/><colour/></lamp>"] = { "data-exists", "colour", "urn:shelf" },
}) do
  same(check.refusal(select(2, operations("<door/>", config))), expected)
end

-- Within what is added, `remove` is cut out, and what the model leaves open passes.
all = operations("", "<lamp><colour nc:operation='remove'/></lamp><door><glass/></door>")
same({ #all, all[2].command_node:first_child() }, { 4 })

-- The global that does the work, on documents whose roots only hold the data.
local read = xmlwrap.read_memory
all = editconfig(read("<a/>"), read("<b><shelf xmlns='urn:shelf'/></b>"),
  xmlwrap.read_file("shelf.yin"), "urn:shelf", "merge", nil)
same({ #all, all[1].op }, { 1, "add-tree" })

local failing = datastore("shelf.yin")
function failing.get_config()
  return nil, "no data"
end
same({ failing:edit_config_ops("", "merge") }, { nil, "no data" })
