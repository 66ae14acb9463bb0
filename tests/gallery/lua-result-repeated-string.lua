-- fault: bad_result
-- One megabyte, a thousand times over.
function attack()
  local text, list = ('x'):rep(1 << 20), {}
  for index = 1, 1000 do list[index] = text end
  return { list = list }
end
