-- fault: memory
-- limits: memory=16MiB
-- One table that doubles.
function attack()
  local list = {}
  for index = 1, math.maxinteger do list[index] = index end
end
