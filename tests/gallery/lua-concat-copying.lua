-- fault: fuel
-- Each instruction copies a megabyte.
function attack()
  local text = ('x'):rep(1 << 20)
  while text .. 'y' do end
end
