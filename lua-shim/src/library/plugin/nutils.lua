-- nuci's helpers: nutils, tableutils, cert and xmltree, and the globals that its server defines.

local kit = ...
local system, fail, text, escape = kit.system, kit.fail, kit.text, kit.escape
local find, gmatch, match, sub = string.find, string.gmatch, string.match, string.sub
local concat, pack, unpack, stock_tostring = table.concat, table.pack, table.unpack, tostring
local log, new_xml_doc, open = log, xmlwrap.new_xml_doc, io.open

-- Lua 5.1.

_G.unpack = unpack

function _G.tostring(...)
  return math.type((...)) == "float" and text(...) or stock_tostring(...)
end

-- Plugins try variables that are seldom set, and have defaults for them.
local getenv = os.getenv
function os.getenv(name)
  local is_granted, result = pcall(getenv, text(name, "a variable's name"))
  if is_granted then
    return result
  end
  log.notice(result)
  return nil
end

-- Logging.

NLOG_FATAL, NLOG_ERROR, NLOG_WARN, NLOG_INFO, NLOG_DEBUG, NLOG_TRACE = 1, 2, 3, 4, 5, 6
local LOGGERS = { log.error, log.error, log.warn, log.info, log.debug, log.trace }

local function joined(...)
  local parts = pack(...)
  for index = 1, parts.n do
    parts[index] = tostring(parts[index])
  end
  return concat(parts)
end

function nlog(level, ...)
  (LOGGERS[level] or log.info)(joined(...))
end

local stream = {}
io.stdout, io.stderr = stream, stream

function stream:write(...)
  local line = joined(...)
  line = sub(line, -1) == "\n" and sub(line, 1, -2) or line
  if line ~= "" then
    log.info(line)
  end
  return self
end

function stream:flush()
  return self
end

stream.close, stream.setvbuf = stream.flush, stream.flush

-- One level only, since a node leads to all of its document.
function dump_table(value)
  local shallow = {}
  for key, item in pairs(value or shallow) do
    shallow[key] = type(item) == "table" and tostring(item) or item
  end
  log.trace(shallow)
end

function var_test(name, value)
  log.trace(joined(name, value == nil and " is nil" or " is set"))
end

function var_len(name, value)
  local has_length = type(value) == "table" or type(value) == "string"
  log.trace(joined(name, " has the length ", has_length and #value or "nil"))
end

-- Strings.

function xml_escape(...)
  if select("#", ...) ~= 1 then
    fail("xml_escape takes exactly one argument")
  end
  return escape(text(..., "what is escaped"))
end

local function collect(...)
  local values = {}
  for value in ... do
    values[#values + 1] = value
  end
  return values
end
iter2list = collect

local function split_words(line)
  return collect(gmatch(text(line, "what is split"), "%S+"))
end

-- The guide has it give a table, and plugins use it as an iterator. This is both.
function split(line)
  local position = 0
  local function next_word(parts)
    position = position + 1
    return parts[position]
  end
  return setmetatable(split_words(line), { __call = next_word })
end

function words(line)
  return unpack(split_words(line))
end

function lines(content)
  local from = 1
  content = text(content, "what is split")
  return function()
    local start, newline = from, find(content, "\n", from, true)
    from = newline and newline + 1 or from
    return newline and sub(content, start, newline - 1)
  end
end

function trimr(line)
  line = text(line, "what is trimmed")
  local last = #line
  while last > 0 and find(line, "^%s", last) do
    last = last - 1
  end
  return sub(line, 1, last)
end

function strip_xml_def(xml)
  local _, last = find(xml, "^<%?xml%s.-%?>")
  return last and sub(xml, last + 1) or xml
end
kit.strip_declaration = strip_xml_def

function verify_cert_name(name)
  return type(name) == "string" and match(name, "^[A-Za-z0-9_.%-]+$") or nil
end

-- Tables.

function list2map(list)
  local set = {}
  for _, value in pairs(list) do
    set[value] = true
  end
  return set
end

function match_keysets(one, other)
  if one == nil or other == nil then
    return one == other
  end
  for _, sides in ipairs({ { one, other }, { other, one } }) do
    for key, value in pairs(sides[1]) do
      if sides[2][key] ~= value then
        return false
      end
    end
  end
  return true
end

function table.extend(list, items)
  table.move(items, 1, #items, #list + 1, list)
end

function table.uniq(list)
  local seen, firsts = {}, {}
  for _, value in ipairs(list) do
    if not seen[value] then
      seen[value], firsts[#firsts + 1] = true, value
    end
  end
  return firsts
end

function table.is_empty(value)
  return value == nil or next(value) == nil
end

local function describe(value, seen)
  if type(value) == "string" then
    return string.format("%q", value)
  elseif type(value) ~= "table" or seen[value] or (getmetatable(value) or {}).__name then
    return tostring(value)
  end
  local parts = {}
  seen[value] = true
  for key, item in pairs(value) do
    local lead = key == #parts + 1 and "" or "[" .. describe(key, seen) .. "] = "
    parts[#parts + 1] = lead .. describe(item, seen)
  end
  return "{" .. concat(parts, ", ") .. "}"
end

function table.tostring(value)
  return describe(value, {})
end

-- XML.

function find_node(parent, predicate)
  for child in parent:iterate() do
    local is_it, problem = predicate(child)
    if problem then
      return nil, problem
    elseif is_it then
      return child
    end
  end
  return nil
end

local function find_child(parent, name, namespace)
  for child in parent:iterate() do
    local its_name, its_namespace = child:name()
    if its_name == name and its_namespace == namespace then
      return child
    end
  end
  return nil
end
find_node_name_ns = find_child

-- With no namespace, the children are sought in that of their parent.
function extract_multi_texts(parent, names, namespace)
  local texts = {}
  namespace = namespace or select(2, parent:name())
  for index, name in ipairs(names) do
    local child = find_child(parent, name, namespace)
    if not child then
      local problem = { app_tag = "data-missing", info_badelem = name, info_badns = namespace }
      problem.msg = "<" .. name .. "> is missing"
      return nil, problem
    end
    texts[index] = child:text()
  end
  return texts
end

function list_keys(list)
  local key = find_child(list, "key", select(2, list:name()))
  return gmatch(key and (key:attribute("value") or key:attribute("name")) or "", "%S+")
end

local function fill(node, tree)
  for _, child in ipairs(tree.children or {}) do
    fill(node:add_child(child.name, child.namespace), child)
  end
  if tree.text ~= nil then
    node:set_text(tree.text)
  end
end

function xmltree_dump(tree)
  local document = new_xml_doc(tree.name, tree.namespace)
  fill(document:root(), tree)
  return document
end

-- Files and programs.

local function ask(name, path)
  return system(name, text(path, "a path"))
end

local function insist(name, path)
  local result, problem = ask(name, path)
  return result or fail(problem)
end

function run_command(input, ...)
  local command = pack(...)
  for index = 1, math.max(command.n, 1) do
    command[index] = text(command[index], "each word of a command")
  end
  input = input == nil and "" or text(input, "a command's input")
  local ran, problem = system("process.run", input, unpack(command))
  return (ran or fail(problem)).status, ran.stdout, ran.stderr
end

function dir_content(path)
  local entries = insist("file.list", path)
  for _, entry in ipairs(entries) do
    entry.filename, entry.name = path .. "/" .. entry.name, nil
  end
  return entries
end

function file_times(path)
  local status = insist("file.status", path)
  return status.atime, status.mtime, status.ctime
end

function file_executable(path)
  local status = ask("file.status", path)
  if status then
    return status.executable
  end
end

function file_exists(path)
  return ask("file.status", path) and true
end

function file_content(path)
  local file, problem = open(path)
  if not file then
    return nil, problem
  end
  return file:read("a")
end

function file_dirname(path)
  return (match(text(path, "a path"), "^(.*)/"))
end

-- UCI.

uci, package.loaded.uci = kit.uci, kit.uci
local shared_cursor, cursor = uci.shared_cursor, nil

function get_uci_cursor()
  cursor = cursor or shared_cursor()
  return cursor
end

function reset_uci_cursor()
  cursor = nil
  -- With no grant there is nothing to forget.
  pcall(system, "uci.reset")
end

function uci_list_configs()
  local configs, problem = system("uci.configs")
  return configs or fail(problem)
end
