-- Route origin validation (RFC 6811). src/lib.rs is the same policy in Rust.

local rpki = tollbar.config.rpki
local roas = rpki.table.roa

-- The AS that originated a route: the last of its path, or ours if it never left our confederation.
-- A path that ends in a set has none.
local function origin_of(aspath, local_as)
  if aspath == "" or aspath:find("^[])]", -1) then
    return local_as
  end
  return tonumber(aspath:sub(-11):match("%d+$"))
end

local function state_of(network, length, origin)
  local covering = roas:covering(network)
  for _, roa in ipairs(covering) do
    -- A ROA for AS 0 says that nobody may originate the prefix.
    if roa.asn == origin and origin ~= 0 and length <= roa.max_length then
      return "valid"
    end
  end
  return covering[1] and "invalid" or "not_found"
end

function route_match(prefix, attributes, peer, _, RM_NOMATCH, RM_MATCH)
  local state = state_of(prefix.network, prefix.length, origin_of(attributes.aspath, peer.local_as))
  tollbar.count(state)
  return { action = state == "invalid" and rpki.drop_invalid and RM_NOMATCH or RM_MATCH }
end

function validate()
  if #roas < rpki.minimum_roas then
    local error = ("%d ROAs are fewer than minimum-roas"):format(#roas)
    return { error = error, path = "/rpki/table/roa" }
  end
  return {}
end
