-- Snabb's lib.yang.yang. The host reads, checks and writes; this half holds the schemas and data.

local host = ...
local list = require("lib.yang.list")

local MAX_DEPTH = 128

local yang = {}
-- The sources that add_schema was given, oldest first.
local added = {}
-- Schemas by name and revision.
local loaded = {}

-- Gives the lists in the host's tables their shape.
local function revive(value)
  if type(value) ~= "table" then
    return value
  elseif value["<list>"] then
    return list.new(value["<list>"], value.named, revive(value.entries))
  end
  for name, part in next, value do
    value[name] = revive(part)
  end
  return value
end

-- A copy in which every list is an array of whole entries.
local function flatten(value, depth)
  if type(value) ~= "table" then
    return value
  elseif depth > MAX_DEPTH then
    error("the data is nested too deeply, or contains itself", 0)
  end
  local copy, entries = {}, list.entries(value)
  if entries then
    for entry in entries do
      local whole = flatten(entry.value, depth + 1)
      for leaf, key in pairs(entry.key) do
        whole[leaf] = key
      end
      copy[#copy + 1] = whole
    end
  elseif getmetatable(value) == false then
    return value -- A part of tollbar.config, which is copied as it goes to the host.
  else
    for name, part in pairs(value) do
      copy[name] = flatten(part, depth + 1)
    end
  end
  return copy
end

local function expect(value, kind, what)
  if type(value) ~= kind then
    error(("%s must be a %s, not %s"):format(what, kind, type(value)), 0)
  end
  return value
end

local function source_of(text, filename)
  local source = { text = expect(text, "string", "a schema's source"), file = filename or "schema" }
  local module = host("yang.name", source.text, source.file)
  return source, module.name, module.revision
end

local function schema_of(name, revision, source, beside)
  local sources = table.move(added, 1, #added, 1, {})
  sources[#sources + 1] = source
  local wanted = { id = name, last_revision = revision, sources = sources, beside = beside }
  local schema = host("yang.schema", wanted)
  schema.is_whole = true
  return schema
end

local function read(filename)
  return host("yang.read", expect(filename, "string", "a file's name"))
end

function yang.load_schema(src, filename)
  local source, name, revision = source_of(src, filename)
  return schema_of(name, revision, source)
end

function yang.load_schema_file(filename)
  local source, name, revision = source_of(read(filename), filename)
  return schema_of(name, revision, source, filename)
end

function yang.load_schema_by_name(name, revision)
  local key = expect(name, "string", "a schema's name") .. "@" .. (revision or "")
  loaded[key] = loaded[key] or schema_of(name, revision)
  return loaded[key]
end

function yang.add_schema(src, filename)
  local source, name = source_of(src, filename)
  added[#added + 1], loaded = source, {}
  return name
end

function yang.add_schema_file(filename)
  return yang.add_schema(read(filename), filename)
end

function yang.load_config_for_schema(schema, src, filename)
  expect(src, "string", "a configuration's source")
  return revive(host("yang.parse", schema, src, filename or "configuration"))
end

function yang.print_config_for_schema(schema, data, file)
  file:write(host("yang.print", schema, flatten(expect(data, "table", "the data"), 0)))
  file:flush()
end

function yang.compile_config_for_schema(schema, data, filename, mtime)
  data, mtime = flatten(expect(data, "table", "the data"), 0), mtime or {}
  host("yang.compile", schema, data, filename, mtime.secs or 0, mtime.nsecs or 0)
end

for _, verb in ipairs({ "load", "print", "compile" }) do
  local by_value = yang[verb .. "_config_for_schema"]
  yang[verb .. "_config_for_schema_by_name"] = function(schema_name, ...)
    return by_value(yang.load_schema_by_name(schema_name), ...)
  end
end

function yang.load_compiled_data_file(filename)
  local compiled = host("yang.load_compiled", filename)
  compiled.data = revive(compiled.data)
  return compiled
end

function yang.load_configuration(filename, parameters)
  expect(parameters, "table", "the parameters")
  local schema = yang.load_schema_by_name(parameters.schema_name, parameters.revision_date)
  local found = host("yang.load", schema, filename)
  if parameters.verbose then
    log.info(filename .. ": " .. found.done)
  end
  return revive(found.data)
end

return yang
