-- fault: fuel
-- limits: fuel=1M memory=4MiB
-- Logs are held outside Lua's heap.
function attack()
  local line = ('x'):rep(4000)
  while true do log.info(line) end
end
