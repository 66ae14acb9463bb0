-- libuci's cursors. A cursor here is only a number: the host holds the files and what is staged.

local kit = ...
local system, fail, text = kit.system, kit.fail, kit.text
local type, select = type, select

local uci = {}
local Cursor = {}
Cursor.__index = Cursor
-- The number of each cursor. That of the one that all plugins share is 0.
local numbers = setmetatable({}, { __mode = "k" })
local DEFAULT, last_number = 1, 1

local function name(value)
  return type(value) == "string" and value or text(value, "a UCI name")
end

local function verdict(is_done, problem)
  if is_done then
    return true
  end
  return false, problem
end

-- Each takes a cursor's number first.
local methods = {}

function methods.get(cursor, config, section, option)
  if config == nil or section == nil then
    return nil, "a config and a section must be named"
  end
  local value, problem =
    system("uci.get", cursor, name(config), name(section), option and name(option))
  if value then
    return value
  end
  return nil, problem
end

-- Calls `visit` with each section that is still there when its turn comes.
local function each(cursor, config, kind, visit)
  local listed, problem = system("uci.sections", cursor, config, kind)
  if not listed then
    return false, problem
  end
  for position = 1, #listed do
    local section = system("uci.section", cursor, config, listed[position][1])
    if section then
      section[".index"] = listed[position][2]
      if visit(section) == false then
        break
      end
    end
  end
  return #listed > 0
end

function methods.get_all(cursor, config, section)
  local all, problem = {}
  if section ~= nil then
    all, problem = system("uci.section", cursor, name(config), name(section))
  else
    problem = select(2, each(cursor, name(config), nil, function(found)
      all[found[".name"]] = found
    end))
  end
  if problem then
    return nil, problem
  end
  return all
end

function methods.foreach(cursor, config, kind, visit)
  if type(visit) ~= "function" then
    fail("foreach takes a config, a type or nil, and a function")
  end
  return each(cursor, name(config), kind and name(kind), visit)
end

function methods.set(cursor, config, section, option, ...)
  if select("#", ...) == 0 then
    return verdict(system("uci.define", cursor, name(config), name(section), name(option)))
  end
  local value = ...
  if type(value) == "table" then
    local items = {}
    for index = 1, #value do
      items[index] = text(value[index], "an item of a UCI list")
    end
    value = items[1] and items or fail("a UCI list cannot be empty")
  elseif type(value) ~= "string" then
    value = text(value, "a UCI value")
  end
  return verdict(system("uci.set", cursor, name(config), name(section), name(option), value))
end

function methods.add(cursor, config, kind)
  local section, problem = system("uci.add", cursor, name(config), name(kind))
  if section then
    return section
  end
  return nil, problem
end

function methods.rename(cursor, config, section, option, new)
  if new == nil then
    option, new = nil, option
  end
  option = option and name(option)
  return verdict(system("uci.rename", cursor, name(config), name(section), option, name(new)))
end

function methods.delete(cursor, config, section, option)
  return verdict(system("uci.delete", cursor, name(config), name(section), option and name(option)))
end

for _, verb in ipairs({ "commit", "revert", "create" }) do
  methods[verb] = function(cursor, config)
    return verdict(system("uci." .. verb, cursor, name(config)))
  end
end

-- As in libuci, a call with no cursor uses a default one.
for verb, method in pairs(methods) do
  Cursor[verb] = function(first, ...)
    local number = numbers[first]
    if number then
      return method(number, ...)
    end
    return method(DEFAULT, first, ...)
  end
  uci[verb] = Cursor[verb]
end

local function cursor_numbered(number)
  local cursor = setmetatable({}, Cursor)
  numbers[cursor] = number
  return cursor
end

function uci.cursor(folder)
  if folder ~= nil and not system("uci.is_folder", text(folder, "a folder")) then
    fail("UCI in " .. folder .. " is denied: it needs the grant --uci-dir DIR")
  end
  last_number = last_number + 1
  return cursor_numbered(last_number)
end

function uci.shared_cursor()
  return cursor_numbered(0)
end

return uci
