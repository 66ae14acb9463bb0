-- A keyed list that lib.yang has loaded: a table from each key to the rest of its entry, which
-- keeps its order. A key of several leaves is a table, and is looked up by its content.
-- Unless a word could be a key, the list also has the methods of Snabb's ctable.

local concat, format = table.concat, string.format

local list = {}
local methods = {}
local meta = {}
-- What each list keeps beside its entries.
local states = setmetatable({}, { __mode = "k" })

local function fingerprint(leaves, key)
  local parts = {}
  for index, leaf in ipairs(leaves) do
    local value = key[leaf]
    parts[index] = format("%q", math.type(value) and math.tointeger(value) or tostring(value))
  end
  return concat(parts, ",")
end

-- What the entry with this key is stored under, or nil if no entry ever had it.
local function slot_of(state, key)
  if type(key) ~= "table" then
    if state.leaves[2] == nil then
      return key
    end
    return nil
  elseif state.leaves[2] == nil then
    return key[state.leaves[1]]
  end
  return state.slots[fingerprint(state.leaves, key)]
end

local function key_table(state, slot)
  return type(slot) == "table" and slot or { [state.leaves[1]] = slot }
end

local function find(self, key)
  local slot = slot_of(states[self], key)
  if slot ~= nil then
    return rawget(self, slot), slot
  end
end

function meta:__index(key)
  return not states[self].is_named and methods[key] or find(self, key)
end

function meta:__newindex(key, value)
  local state = states[self]
  local slot = slot_of(state, key)
  if slot == nil then
    if type(key) ~= "table" or state.leaves[2] == nil then
      error("a key of this list must give " .. concat(state.leaves, ", "), 2)
    end
    slot = key
    state.slots[fingerprint(state.leaves, key)] = slot
  end
  if value ~= nil and rawget(self, slot) == nil then
    local position = #state.order + 1
    state.order[position], state.positions[slot] = slot, position
  end
  rawset(self, slot, value)
end

function meta:__pairs()
  local state, position = states[self], 0
  return function()
    while position < #state.order do
      position = position + 1
      local slot = state.order[position]
      -- An entry that was removed, or removed and added again, has left its old place behind.
      if state.positions[slot] == position and rawget(self, slot) ~= nil then
        return slot, rawget(self, slot)
      end
    end
  end
end

function meta:__len()
  local count = 0
  for _ in next, self do
    count = count + 1
  end
  return count
end

function methods:lookup_ptr(key)
  local value, slot = find(self, key)
  return value and { key = key_table(states[self], slot), value = value }
end

function methods:add(key, value, updates_allowed)
  if find(self, key) and not updates_allowed then
    error("the list already has that key", 2)
  end
  self[key] = value
end

function methods:update(key, value)
  if not find(self, key) then
    error("the list has no such key", 2)
  end
  self[key] = value
end

function methods:remove(key, missing_allowed)
  local value, slot = find(self, key)
  if value then
    rawset(self, slot, nil)
  elseif not missing_allowed then
    error("the list has no such key", 2)
  end
  return value ~= nil
end

function methods:iterate()
  local step, state = pairs(self), states[self]
  return function()
    local slot, value = step()
    return value and { key = key_table(state, slot), value = value }
  end
end

-- Makes a list from an array of entries, from each of which it takes out the key leaves.
function list.new(leaves, is_named, entries)
  local self = setmetatable({}, meta)
  states[self] = { leaves = leaves, is_named = is_named, order = {}, positions = {}, slots = {} }
  for _, entry in ipairs(entries) do
    local key = {}
    for _, leaf in ipairs(leaves) do
      key[leaf], entry[leaf] = entry[leaf], nil
    end
    self[key] = entry
  end
  return self
end

-- If `value` is such a list, iterates over the key leaves and the rest of each entry.
function list.entries(value)
  return states[value] and methods.iterate(value)
end

return list
