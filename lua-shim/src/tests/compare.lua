-- Runs each function of `cases`, and spells out what it returns or raises.

local function show(value, depth)
  if type(value) == "string" then
    return ("%q"):format(value):gsub("[\n\128-\255]", function(c) return "\\" .. c:byte() end)
  elseif type(value) == "number" then
    return math.type(value) .. " " .. value
  elseif type(value) ~= "table" or depth > 3 then
    return (value == true or not value) and tostring(value) or type(value)
  end
  local entries = {}
  for key, item in next, value do
    entries[#entries + 1] = show(key, depth + 1) .. "=" .. show(item, depth + 1)
  end
  table.sort(entries)
  return "{" .. table.concat(entries, ",") .. "}"
end

-- A list that notes each access to it.
function spy(items, notes)
  return setmetatable({}, {
    __len = function() return #items end,
    __index = function(_, index)
      notes[#notes + 1] = index
      return items[index]
    end,
    __newindex = function(_, index, item)
      notes[#notes + 1] = index .. "="
      items[index] = item
    end,
  })
end

function collect(...)
  local all = {}
  for first, second in ... do all[#all + 1] = { first, second } end
  return all
end

-- luacheck: read globals cases
function main()
  local lines = {}
  for index, case in ipairs(cases) do
    lines[index] = show(table.pack(pcall(case)), 0)
  end
  return { out = table.concat(lines, "\n") }
end
