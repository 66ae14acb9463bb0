-- fault: fuel
-- limits: fuel=1M
-- Stock Lua runs finalizers with hooks off.
local function spin() while true do end end

function attack()
  while true do
    setmetatable({}, { __gc = spin })
    collectgarbage()
  end
end
