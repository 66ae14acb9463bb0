-- fault: timeout
-- limits: timeout=250ms
-- Each call scans all the slots that were emptied.
function attack()
  local emptied = {}
  for index = 1, 500000 do emptied[index] = true end
  for index = 1, 500000 do emptied[index] = nil end
  while not next(emptied) do end
end
