-- fault: bad_result
-- A result that contains itself.
function attack()
  local cycle = {}
  cycle.next = cycle
  return cycle
end
