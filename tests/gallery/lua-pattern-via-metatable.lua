-- fault: fuel
-- limits: fuel=1M
-- Looks for an unmetered matcher behind the strings' metatable.
function attack()
  getmetatable('').__index.find(('a'):rep(60), ('a*'):rep(20) .. 'b')
end
