-- fault: fuel
-- limits: fuel=1M
-- Tail calls take no stack.
function attack()
  return attack()
end
