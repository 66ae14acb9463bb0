-- fault: fuel
-- limits: fuel=1M
-- Each comparison with a capture is long.
function attack()
  string.find(('a'):rep(200000), '(a*)%1b')
end
