-- The access list of acl.api.

local NO_SUCH_ENTRY, AGAIN = -6, -165

local entries, last_id = {}, 0

-- Pieces such as "2001:db8", "192.0.2.1" or "ffff:192.0.2.1", as bytes.
local function pack(text)
  return (text:gsub(":?([^:]+)", function(piece)
    if piece:find(".", 1, true) then
      return string.char(piece:match("(%d+)%.(%d+)%.(%d+)%.(%d+)"))
    end
    return string.pack(">I2", tonumber(piece, 16))
  end))
end

-- The 4 or 16 bytes of an address. The host has checked its text.
local function bytes_of(address)
  local head, tail = address:match("^(.*)::(.*)$")
  if not head then
    return pack(address)
  end
  head, tail = pack(head), pack(tail)
  return head .. ("\0"):rep(16 - #head - #tail) .. tail
end

local function covers(entry, address)
  local network, whole, spare = entry.network, entry.length // 8, entry.length % 8
  return #address == #network
    and address:sub(1, whole) == network:sub(1, whole)
    and (spare == 0 or (address:byte(whole + 1) ~ network:byte(whole + 1)) >> (8 - spare) == 0)
end

function acl_rule_add(rule)
  local network, length = rule.source:match("^(.*)/(%d+)$")
  last_id = last_id + 1
  entries[#entries + 1] = {
    id = last_id, rule = rule, hits = 0, network = bytes_of(network), length = tonumber(length),
  }
  return { id = last_id }
end

function acl_rule_del(id)
  for index, entry in ipairs(entries) do
    if entry.id == id then
      table.remove(entries, index)
      return {}
    end
  end
  return { retval = NO_SUCH_ENTRY }
end

function acl_check(source)
  local address, action, id = bytes_of(source), "DENY", 0
  for _, entry in ipairs(entries) do
    if covers(entry, address) then
      entry.hits = entry.hits + 1
      action, id = entry.rule.action, entry.id
      break
    end
  end
  if action ~= "PERMIT" then
    tollbar.emit("acl_denied", { source = source, id = id })
  end
  return { action = action, id = id }
end

function acl_rule_dump()
  return { details = entries }
end

function acl_rule_get(cursor, limit)
  local page = {}
  for _, entry in ipairs(entries) do
    if entry.id >= cursor then
      if #page == limit then
        return { details = page, retval = AGAIN, cursor = entry.id }
      end
      page[#page + 1] = entry
    end
  end
  return { details = page }
end

-- The host keeps the subscriptions. A retval other than 0 would refuse one.
function want_acl_events()
  return {}
end
