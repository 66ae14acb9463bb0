-- nuci's xmlwrap. A tree is made of tables, so it counts against the memory limit, and any node
-- keeps all of its document alive.
--
-- A node is an array of the items below, none of them nil. PREVIOUS of a first child is the last.
-- TEXT comes before a node's first child, and TAIL after its end. It may also have two lists:
-- `declared`, of bindings { prefix, uri }, and `attributes`, of { name, binding, value }.

local kit = ...
local system, fail, text, build, dump = kit.system, kit.fail, kit.text, kit.build, kit.dump
local setmetatable, type, match, concat = setmetatable, type, string.match, table.concat

local NAME, BINDING, PARENT, FIRST, NEXT, PREVIOUS, TEXT, TAIL = 1, 2, 3, 4, 5, 6, 7, 8
local PREFIX, URI, VALUE = 1, 2, 3
local XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"
local XML_BINDING = { "xml", XML_NAMESPACE }
local NAME_PATTERN = "^[%a_\128-\255][%w_.:\128-\255%-]*$"
local MOST_NAMES, MOST_BLANKS = 1000, 256

local node, document = {}, {}
local Node = { __index = node, __name = "XML node" }
local Document = { __index = document, __name = "XML document" }
local function refuse_deleted()
  fail("this XML node has been deleted")
end
local Deleted = { __index = refuse_deleted, __newindex = refuse_deleted, __name = "deleted node" }

-- Names that have passed the check.
local known_names, known_count = {}, 0

local function checked_name(name)
  name = text(name, "a name")
  if not match(name, NAME_PATTERN) then
    fail(string.format("%q is not an XML name", name))
  elseif known_count == MOST_NAMES then
    known_names, known_count = {}, 0
  end
  known_names[name], known_count = name, known_count + 1
  return name
end

local function element(self)
  return self[NAME] and self or fail("the document node is not an element")
end

local function declare(self, prefix, uri)
  local binding, declared = { prefix, uri }, self.declared or {}
  declared[#declared + 1], self.declared = binding, declared
  return binding
end

-- The innermost binding of `uri` that no other hides.
local function in_scope(self, uri, needs_prefix)
  local hidden = {}
  while self do
    for _, binding in ipairs(self.declared or hidden) do
      local prefix = binding[PREFIX]
      if binding[URI] == uri and not hidden[prefix] and not (needs_prefix and prefix == "") then
        return binding
      end
      hidden[prefix] = true
    end
    self = self[PARENT]
  end
  return uri == XML_NAMESPACE and XML_BINDING or nil
end

function node:first_child()
  return self[FIRST] or nil
end

function node:next()
  return self[NEXT] or nil
end

function node:parent()
  return self[PARENT] or nil
end

local function following(parent, child)
  if child then
    return child[NEXT] or nil
  end
  return parent[FIRST] or nil
end

-- The iterator keeps its own place, since plugins may also call it with no arguments.
function node:iterate()
  local at, item = self, FIRST
  return function()
    at, item = at and at[item], NEXT
    return at or nil
  end
end

function node:name()
  local binding = self[BINDING]
  if binding then
    return self[NAME], binding[URI]
  end
  return self[NAME] or nil
end

function node:type()
  return self[NAME] and "XML_ELEMENT_NODE" or "XML_DOCUMENT_NODE"
end

local function gather(self, parts)
  parts[#parts + 1] = self[TEXT]
  for child in following, self do
    gather(child, parts)
    parts[#parts + 1] = child[TAIL]
  end
  return parts
end

function node:text()
  return self[FIRST] and concat(gather(self, {})) or self[TEXT]
end

function node:set_text(content)
  content = text(content, "a node's text")
  local first = element(self)[FIRST]
  if first then
    for child in following, self do
      child[TAIL] = ""
    end
    first[PREVIOUS][TAIL], content = content, ""
  end
  self[TEXT] = content
  return self
end

local function append(parent, name, binding)
  name = known_names[name] or checked_name(name)
  local child = setmetatable({ name, binding, parent, false, false, false, "", "" }, Node)
  local first = parent[FIRST]
  if first then
    local last = first[PREVIOUS]
    last[NEXT], child[PREVIOUS], first[PREVIOUS] = child, last, child
  else
    parent[FIRST], child[PREVIOUS] = child, child
  end
  return child
end

local function set_namespace(self, uri)
  uri = text(uri, "a namespace")
  local binding = self[BINDING]
  if not binding or binding[URI] ~= uri then
    binding = in_scope(self, uri) or declare(self, "", uri)
    self[BINDING] = uri ~= "" and binding
  end
end

function node:add_child(name, namespace)
  local child = append(element(self), name, self[BINDING])
  if namespace ~= nil then
    set_namespace(child, namespace)
  end
  return child
end

-- The name and namespace that are meant, and the attribute's position if the node has it.
local function find_attribute(self, name, namespace)
  name, namespace = text(name, "a name"), namespace ~= nil and text(namespace, "a namespace")
  if not namespace and match(name, "^xml:") then
    name, namespace = string.sub(name, 5), XML_NAMESPACE
  end
  for position, attribute in ipairs(self.attributes or {}) do
    local binding = attribute[BINDING]
    if attribute[NAME] == name and (binding and binding[URI]) == namespace then
      return name, namespace, position
    end
  end
  return name, namespace
end

local function refuse_undeclared(namespace, how)
  fail("the namespace " .. namespace .. " is not in scope" .. how)
end

function node:attribute(name, namespace)
  local _, _, position = find_attribute(self, name, namespace)
  return position and self.attributes[position][VALUE]
end

function node:set_attribute(name, value, namespace)
  local position
  name, namespace, position = find_attribute(element(self), name, namespace)
  local binding = namespace
    and (in_scope(self, namespace, true) or refuse_undeclared(namespace, " with a prefix"))
  local attribute = { checked_name(name), binding, text(value, "an attribute's value") }
  self.attributes = self.attributes or {}
  self.attributes[position or #self.attributes + 1] = attribute
  return self
end

function node:rm_attribute(name, namespace)
  local _, uri, position = find_attribute(self, name, namespace)
  if uri and not in_scope(self, uri) then
    refuse_undeclared(uri, "")
  elseif position then
    table.remove(self.attributes, position)
  end
  return position ~= nil
end

function node:register_ns(uri, prefix)
  uri, prefix = text(uri, "a namespace"), checked_name(prefix)
  for _, binding in ipairs(element(self).declared or {}) do
    if binding[PREFIX] == prefix and binding[URI] == uri then
      return
    elseif binding[PREFIX] == prefix then
      fail("the prefix " .. prefix .. " is taken")
    end
  end
  local binding = in_scope(self, uri)
  if binding and binding[PREFIX] == "" then
    binding[PREFIX] = prefix
  else
    declare(self, prefix, uri)
  end
end

local function invalidate(self)
  local child = self[FIRST]
  while child do
    local sibling = child[NEXT]
    invalidate(child)
    child = sibling
  end
  for key in next, self do
    self[key] = nil
  end
  setmetatable(self, Deleted)
end

function node:delete()
  local parent, previous, sibling = element(self)[PARENT], self[PREVIOUS], self[NEXT]
  local before, item = previous, TAIL
  if parent[FIRST] == self then
    parent[FIRST], before, item = sibling, parent, TEXT
  else
    previous[NEXT] = sibling
  end
  local successor = sibling or parent[FIRST]
  if successor then
    successor[PREVIOUS] = previous
  end
  -- The indentation of many deleted siblings is not piled up, as that would take quadratic time.
  if #before[item] < MOST_BLANKS or match(self[TAIL], "%S") then
    before[item] = before[item] .. self[TAIL]
  end
  invalidate(self)
end

local function new_document()
  local top = setmetatable({ false, false, false, false, false, false, "", "" }, Node)
  return setmetatable({ top = top }, Document)
end

function document:root()
  return self.top[FIRST] or nil
end

function document:strdump()
  local root = self.top[FIRST]
  return '<?xml version="1.0"?>\n' .. (root and dump(root) .. "\n" or "")
end

xmlwrap = {}

function xmlwrap.new_xml_doc(name, namespace)
  local made = new_document()
  local root = append(made.top, name, false)
  if namespace ~= nil then
    set_namespace(root, namespace)
  end
  return made
end

local function parse(xml, lead)
  local pieces, problem = system("xml.parse", xml)
  local parsed = new_document()
  build(pieces or fail(lead .. problem), parsed.top, Node, { XML_BINDING })
  return parsed
end

function xmlwrap.read_memory(xml)
  return parse(text(xml, "the XML"), "")
end

-- The text of each model by its path, which a plugin may read with no grant.
kit.model_texts = {}

function xmlwrap.read_file(path)
  path = text(path, "a file's name")
  local xml, problem = kit.model_texts[path], nil
  if not xml then
    xml, problem = system("file.read", path)
  end
  return parse(xml or fail(problem), path .. ": ")
end

function kit.is_document(value)
  return type(value) == "table" and getmetatable(value) == Document
end
