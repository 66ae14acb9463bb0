-- fault: fuel
-- limits: memory=6MiB
-- With memory nearly full, each allocation forces a collection.
function attack()
  local live = { ('x'):rep(1 << 20), ('y'):rep(1 << 20) }
  for index = 3, 20000 do live[index] = {} end
  while true do live[1] = live[2]:sub(2) end
end
