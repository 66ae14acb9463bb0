-- fault: fuel
-- limits: fuel=1M
-- %b scans to the end from every start.
function attack()
  string.find(('('):rep(200000), '%b()')
end
