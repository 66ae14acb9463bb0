-- fault: fuel
-- limits: fuel=1M
-- Resuming catches errors, as pcall does.
local function spin() while true do end end

function attack()
  while true do coroutine.resume(coroutine.create(spin)) end
end
