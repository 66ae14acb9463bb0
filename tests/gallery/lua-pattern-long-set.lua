-- fault: fuel
-- limits: fuel=1M
-- Each byte is tested against a very long set.
function attack()
  string.find(('a'):rep(100000), '[' .. ('b'):rep(100000) .. ']')
end
