-- fault: fuel
-- limits: fuel=1M
-- Hides a loop where the host might look for functions.
local function spin() while true do end end
setmetatable(_G, { __index = spin, __pairs = spin })

function attack()
  return _G.missing
end
