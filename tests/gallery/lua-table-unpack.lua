-- fault: fuel
-- Each call pushes half a million values.
function attack()
  while true do table.unpack({}, 1, 500000) end
end
