-- fault: fuel
-- limits: fuel=1M
-- A message handler runs before the stack unwinds.
local function spin() while true do end end

function attack()
  xpcall(spin, spin)
end
