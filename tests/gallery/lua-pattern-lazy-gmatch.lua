-- fault: fuel
-- limits: fuel=1M
-- Backtracks inside an iterator.
function attack()
  for _ in (('a'):rep(5000)):gmatch('.-.-.-b') do end
end
