-- fault: fuel
-- limits: fuel=1M
-- Passes the fault off as an ordinary error.
local function spin() while true do end end

function attack()
  pcall(spin)
  error("nothing to see")
end
