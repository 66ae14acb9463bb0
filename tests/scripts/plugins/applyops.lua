-- applyops.

local check = require("check")
local same, refusal = check.same, check.refusal

local calls

-- A description that notes its calls. In `extra`, false takes a callback away.
local function noting(name, extra)
  local description = {}
  for _, callback in ipairs({ "enter", "leave", "create", "remove" }) do
    description[callback] = function()
      calls[#calls + 1] = callback .. ":" .. name
      return (callback == "enter" or callback == "leave") and "ignored" or nil
    end
  end
  for key, value in pairs(extra or {}) do
    description[key] = value or nil
  end
  return description
end

local function bare(name, extra)
  local description = noting(name, extra)
  description.enter, description.leave = nil, nil
  return description
end

-- The calls and the error, for a description of what is in the shelf.
local function apply(current, config, children)
  calls = {}
  local root = { namespace = "urn:shelf", children = { shelf = { children = children } } }
  local problem = applyops(assert(check.operations(current, config)), root)
  return table.concat(calls, " "), problem
end

local RED, BLUE = "<lamp><colour>red</colour></lamp>", "<lamp><colour>blue</colour></lamp>"
local REPLACE = "<lamp nc:operation='replace'><colour>blue</colour></lamp>"

same({ apply("<lamp/>", RED, { lamp = noting("l", { children = { colour = bare("c") } }) }) },
  { "enter:l create:c leave:l" })
check.raises("no description of <lamp>", apply, RED, BLUE, {})
same(apply("", RED, { lamp = noting("l") }), "enter:l create:l leave:l")
same(apply(RED, "<lamp nc:operation='delete'/>", { lamp = noting("l") }), "enter:l remove:l leave:l")
same(apply(RED, REPLACE, { lamp = bare("l") }), "remove:l create:l")

-- What each callback is passed.
local function passed(node, first, second)
  calls[#calls + 1] = ("%s/%s/%s"):format(node:text(), first.op, second and second.op)
end
same(apply(RED, REPLACE, { lamp = { create = passed, remove = passed } }),
  "red/remove-tree/nil blue/add-tree/nil")
same(apply(RED, REPLACE, { lamp = bare("l", { replace = passed }) }), "blue/add-tree/remove-tree")

-- An error stops the walk, and `leave` still runs.
for _, problem in ipairs({ "no", { msg = "no" } }) do
  local function fails()
    return problem
  end
  for _, create in ipairs({ problem, fails }) do
    local lamp = noting("l", { create = create, create_recurse_after = "create" })
    same({ apply("", RED .. "<label/>", { lamp = lamp, label = noting("x") }) },
      { "enter:l leave:l", problem })
  end
end
local _, problem = apply("", "<lamp/>", { lamp = { create_recurse_before = "create" } })
same(refusal(problem), { "operation-not-supported", "lamp", "urn:shelf" })

-- Recursion: the order, the node that it walks, and the operation that it passes on.
local BOOK = "<book><author>a</author><title>t</title><x xmlns=''/><note><page>1</page></note></book>"
local function book(extra, note_extra)
  note_extra = note_extra or { create_recurse_before = "create", children = { page = bare("p") } }
  extra.children = { note = noting("n", note_extra), year = bare("y") }
  extra.create_recurse_skip = { "author", "title" }
  return { book = noting("b", extra) }
end
same(apply("", BOOK, book({ create_recurse_before = "create" })),
  "enter:b enter:n create:p create:n leave:n create:b leave:b")
same(apply("", BOOK, book({ create_recurse_after = "create" })),
  "enter:b create:b enter:n create:p create:n leave:n leave:b")
same({ apply("", BOOK, book({ create_recurse_after = "create" }, { create = "no" })) },
  { "enter:b create:b enter:n leave:b", "no" })
local colour = { create = passed, remove = passed }
same(apply(RED, REPLACE, { lamp = {
  replace = passed, replace_recurse_before = "remove", replace_recurse_after = "create",
  children = { colour = colour },
} }), "red/add-tree/nil blue/add-tree/remove-tree blue/add-tree/nil")
same(apply(RED, "<lamp nc:operation='delete'/>", { lamp = bare("l", {
  remove_recurse_before = "remove", remove_recurse_after = "remove", children = { colour = colour },
}) }), "red/remove-tree/nil remove:l red/remove-tree/nil")

-- Both lists go by the sub-operation. What is skipped counts as present, and is checked afterwards.
same({ apply(RED, REPLACE, { lamp = bare("l", {
  replace = passed, replace_recurse_before = "remove",
  remove_recurse_skip = { "colour" }, remove_recurse_mandatory = { "colour" },
  replace_recurse_mandatory = { "other" },
}) }) }, { "blue/add-tree/remove-tree" })
local done
done, problem = apply("", BOOK,
  book({ create_recurse_before = "create", create_recurse_mandatory = { "title", "year" } }))
same(done, "enter:b enter:n create:p create:n leave:n leave:b")
same(refusal(problem), { "data-missing", "year", "urn:shelf" })

local door = { door = bare("d", { create_recurse_after = "create" }) }
_, problem = apply("", "<door><glass/></door>", door)
same(refusal(problem), { "unknown-element", "glass", "urn:shelf" })
_, problem = apply("", "<door><glass xmlns='urn:other'/></door>", door)
same(refusal(problem), { "unknown-namespace", "glass", "urn:other" })

-- A recursion's `enter` gets the child as both nodes. Nodes are live.
same(apply("", RED, { lamp = {
  create = function(node)
    node:first_child():set_text("green")
  end,
  create_recurse_after = "create",
  children = { colour = { create = passed, enter = function(step)
    assert(step.command_node == step.config_node and step.op == "add-tree")
    calls[#calls + 1] = step.command_node:parent():name()
  end } },
} }), "lamp green/add-tree/nil")

-- The guide's forms: the root describes the top element, and operations have other names.
calls = {}
local root = { namespace = "urn:shelf", children = { label = bare("x") } }
local operations = check.operations("", "<label/>")
same({ applyops(operations, root) }, {})
operations[2].op = "create"
applyops(operations, root)
applyops(check.operations(nil, "<label/>"), noting("s", { namespace = "urn:shelf" }))
same(table.concat(calls, " "), "create:x create:x enter:s create:s leave:s")
