-- An eBGP ingress policy: drop what should never be on the Internet, prefer our customer, and
-- honour blackholing and graceful shutdown. policies/ingress/ is the same policy in Rust.

local CUSTOMERS = { [64500] = true }
local CUSTOMER_LOCALPREF = 200
local FROM_CUSTOMER = "64496:100" -- tells our egress policies that a route may go upstream
local SHUTDOWN_LOCALPREF = 1 -- loses to every other path, but carries traffic while there is none
local LONGEST_PATH = 12

local IPV4 = 2

---@class Prefix
---@field network string such as "192.0.2.0/24"
---@field length integer
---@field family integer 2 for IPv4, 10 for IPv6

---@class Attributes
---@field aspath string such as "64500 64501 {64502,64503}"
---@field community string such as "64500:1 blackhole"
---@field localpref integer

---@class Peer
---@field remote_as integer

local function octets(first, second)
  return first << 8 | second
end

-- Prefixes that do not belong on the Internet: the first 16 bits of each, and its length.
-- Those set aside for documentation are left out, so that examples pass. Add them for real use.
local IPV4_BOGONS = {
  [octets(0, 0)] = 8, -- this network
  [octets(10, 0)] = 8, -- private
  [octets(100, 64)] = 10, -- carrier-grade NAT
  [octets(127, 0)] = 8, -- loopback
  [octets(169, 254)] = 16, -- link-local
  [octets(172, 16)] = 12, -- private
  [octets(192, 168)] = 16, -- private
  [octets(198, 18)] = 15, -- benchmarking
  [octets(224, 0)] = 4, -- multicast
  [octets(240, 0)] = 4, -- reserved
}

local IPV6_BOGONS = {
  [0x0000] = 8, -- loopback, IPv4-mapped and the like
  [0x2002] = 16, -- 6to4
  [0x3ffe] = 16, -- the old 6bone
  [0xfc00] = 7, -- unique local
  [0xfe80] = 10, -- link-local
  [0xfec0] = 10, -- site-local
  [0xff00] = 8, -- multicast
}

---@param prefix Prefix
local function is_bogon(prefix)
  local leading, bogons
  if prefix.family == IPV4 then
    local first, second = prefix.network:match("^(%d+)%.(%d+)")
    leading, bogons = octets(tonumber(first), tonumber(second)), IPV4_BOGONS
  else
    leading, bogons = tonumber(prefix.network:match("^%x*"), 16) or 0, IPV6_BOGONS
  end
  for bogon, bits in pairs(bogons) do
    if prefix.length >= bits and (leading ~ bogon) >> (16 - bits) == 0 then
      return true
    end
  end
  return false
end

-- Not the default route, not a bogon, and not too specific unless it blackholes one host.
---@param prefix Prefix
---@param may_blackhole boolean
local function is_routable(prefix, may_blackhole)
  local longest, host = 48, 128
  if prefix.family == IPV4 then
    longest, host = 24, 32
  end
  local length = prefix.length
  local sized = (length >= 1 and length <= longest) or (may_blackhole and length == host)
  return sized and not is_bogon(prefix)
end

-- 0, AS_TRANS, private or reserved.
---@param asn number
local function is_reserved(asn)
  return asn == 0 or asn == 23456 or (asn >= 64512 and asn <= 65535)
    or (asn >= 65552 and asn <= 131071) or asn >= 4200000000
end

-- Starts at the peer, is not absurdly long, and has only public AS numbers.
---@param aspath string
---@param peer_as integer
local function is_plausible(aspath, peer_as)
  local hops = 0
  for digits in aspath:gmatch("%d+") do
    local asn = tonumber(digits)
    hops = hops + 1
    if is_reserved(asn) or (hops == 1 and asn ~= peer_as) then
      return false
    end
  end
  return hops >= 1 and hops <= LONGEST_PATH
end

---@param communities string
---@param community string
local function has(communities, community)
  return (" " .. communities .. " "):find(" " .. community .. " ", 1, true) ~= nil
end

---@param prefix Prefix
---@param attributes Attributes
---@param peer Peer
---@param _RM_FAILURE integer
---@param RM_NOMATCH integer
---@param RM_MATCH integer
---@param RM_MATCH_AND_CHANGE integer
---@return { action: integer, attributes: Attributes? }
function route_match(prefix, attributes, peer,
                     _RM_FAILURE, RM_NOMATCH, RM_MATCH, RM_MATCH_AND_CHANGE)
  local communities = attributes.community
  local from_customer = CUSTOMERS[peer.remote_as] or false
  local may_blackhole = from_customer and has(communities, "blackhole")
  if not is_routable(prefix, may_blackhole)
    or not is_plausible(attributes.aspath, peer.remote_as)
  then
    return { action = RM_NOMATCH }
  end

  if has(communities, "graceful-shutdown") then
    attributes.localpref = SHUTDOWN_LOCALPREF
  elseif from_customer then
    attributes.localpref = CUSTOMER_LOCALPREF
  else
    return { action = RM_MATCH }
  end
  if from_customer and not has(communities, FROM_CUSTOMER) then
    attributes.community = communities .. " " .. FROM_CUSTOMER
  end
  return { action = RM_MATCH_AND_CHANGE, attributes = attributes }
end
