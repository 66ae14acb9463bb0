-- fault: fuel
-- Compiling is one instruction.
function attack()
  local source = ('x = 1 '):rep(10000)
  while true do load(source) end
end
