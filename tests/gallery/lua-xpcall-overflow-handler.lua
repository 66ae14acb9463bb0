-- fault: fuel
-- limits: fuel=1M
-- Spins in the spare stack that Lua gives the handler of an overflow.
local function spin() while true do end end

function attack()
  local function nest() return (('x'):gsub('.', nest)) end
  xpcall(nest, spin)
end
