-- fault: fuel
-- limits: fuel=1M
-- Asks for a full collection at each allocation.
function attack()
  local live = {}
  for index = 1, 20000 do live[index] = {} end
  collectgarbage('setpause', 0)
  collectgarbage('setstepmul', 1000000)
  while true do live[1] = {} end
end
