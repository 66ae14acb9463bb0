-- fault: fuel
-- limits: fuel=1M
-- Catches each error and tries again.
local function spin() while true do end end

function attack()
  while true do pcall(spin) end
end
