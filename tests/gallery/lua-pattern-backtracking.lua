-- fault: fuel
-- limits: fuel=1M
-- Each star multiplies the ways to fail.
function attack()
  (('a'):rep(60)):find(('a*'):rep(20) .. 'b')
end
