-- fault: fuel
-- limits: fuel=1M
-- Script code runs while the error is being described.
local function spin() while true do end end

function attack()
  error(setmetatable({}, { __tostring = spin }))
end
