-- fault: timeout
-- limits: timeout=250ms
-- These keys all hash alike, so each lookup walks the whole chain.
function attack()
  local set = {}
  for index = 1, math.maxinteger do set[index << 32] = true end
end
