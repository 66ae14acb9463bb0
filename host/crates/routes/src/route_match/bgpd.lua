-- Runs before a script, so that its log calls and its result fare as they would in FRR's bgpd.

---@type fun(message: string), table<string, function>
local end_call, adapters = ...

-- The script may replace any of these.
local pcall, select, tonumber, tostring, type = pcall, select, tonumber, tostring, type
local modf, tointeger = math.modf, math.tointeger

local READ_ONLY = {
  "prefix", "peer", "RM_FAILURE", "RM_NOMATCH", "RM_MATCH", "RM_MATCH_AND_CHANGE",
}
local NOMATCH = 1

---@param value any
---@return boolean
local function is_text(value)
  return type(value) == "string" or type(value) == "number"
end

-- luacheck: globals log
for _, level in ipairs({ "debug", "info", "notice", "warn", "error" }) do
  local write = log[level]
  log[level] = function(...)
    local count, message = select("#", ...), ...
    if count ~= 1 then
      end_call("bgpd would abort: log." .. level .. " takes exactly one argument, not " .. count)
    end
    write(is_text(message) and tostring(message) or "(null)")
  end
end

--- An attribute as C's `uint32_t x = lua_tointeger(...)` reads it.
---@param value any
---@return integer
local function word(value)
  return (tointeger(tonumber(value or 0) or 0) or 0) & 0xffffffff
end

--- An action as C's `int x = lua_tonumber(...)` reads it. One that bgpd does not know is no match.
---@param number number
---@return integer
local function known_action(number)
  local action = tointeger((modf(number)))
  return action and action >= 0 and action <= 3 and action or NOMATCH
end

--- Reads a result in bgpd's order, up to what would end the daemon.
---@param result table
---@return { fatal: string?, action: integer?, metric: integer?, localpref: integer? }
local function decode(result)
  local decoded, attributes = {}, result.attributes
  if result.prefix == nil and attributes ~= nil then
    if type(attributes) == "string" then
      return { fatal = "crash: attributes is a string, not a table" }
    elseif type(attributes) ~= "table" then
      return { fatal = "abort: attributes is a " .. type(attributes) .. ", not a table" }
    end
    decoded.metric = word(attributes.metric)
    if not is_text(attributes.aspath) then
      return { fatal = "crash: attributes has no aspath" }
    end
    decoded.localpref = word(attributes.localpref)
  end
  for index = 1, #READ_ONLY do
    if result[READ_ONLY[index]] ~= nil then
      return { fatal = "abort: the result has the read-only argument " .. READ_ONLY[index] }
    end
  end
  local action = result.action
  if action == nil then
    return { fatal = "crash: the result has no action" }
  elseif not tonumber(action) then
    return { fatal = "abort: action is a " .. type(action) .. " that is not a number" }
  end
  decoded.action = known_action(tonumber(action))
  return decoded
end

function adapters.route_match(result)
  if type(result) ~= "table" then
    return result
  end
  -- bgpd reads the result outside any protected call.
  local is_read, decoded = pcall(decode, result)
  return is_read and decoded or { fatal = "abort: a metamethod of the result raises an error" }
end
