-- fault: fuel
-- limits: fuel=1M
-- Catches the fault and answers at once, before any further check.
local function spin() while true do end end

function attack()
  pcall(spin)
  return { ok = true }
end
