-- Rejects prefixes that are too specific, and prefers our customer.

local CUSTOMER = 64500
local CUSTOMER_LOCALPREF = 200
local IPV4 = 2

---@param prefix route_match.prefix
---@param attributes route_match.attributes
---@param peer route_match.peer
---@param _RM_FAILURE integer
---@param RM_NOMATCH integer
---@param RM_MATCH integer
---@param RM_MATCH_AND_CHANGE integer
---@return route_match.results
function route_match(prefix, attributes, peer,
                     _RM_FAILURE, RM_NOMATCH, RM_MATCH, RM_MATCH_AND_CHANGE)
  local longest = prefix.family == IPV4 and 24 or 48
  if prefix.length > longest then
    return { action = RM_NOMATCH }
  end
  if peer.remote_as == CUSTOMER then
    attributes.localpref = CUSTOMER_LOCALPREF
    return { action = RM_MATCH_AND_CHANGE, attributes = attributes }
  end
  return { action = RM_MATCH }
end
