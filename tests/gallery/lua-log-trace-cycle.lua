-- fault: fuel
-- limits: fuel=1M
-- Spells out a table that is wide and contains itself.
function attack()
  local wide = {}
  for index = 1, 100 do wide[index] = wide end
  while true do log.trace(wide) end
end
