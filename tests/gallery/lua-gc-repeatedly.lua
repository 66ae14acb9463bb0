-- fault: fuel
-- A full collection is one call.
function attack()
  local live = {}
  for index = 1, 50000 do live[index] = {} end
  while live do collectgarbage() end
end
