-- fault: timeout
-- limits: timeout=250ms
-- One instruction follows almost two thousand metatables.
function attack()
  local chain = {}
  for _ = 1, 1990 do chain = setmetatable({}, { __index = chain }) end
  while not chain.missing do end
end
