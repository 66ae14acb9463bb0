-- fault: fuel
-- The plainest runaway.
function attack()
  while true do end
end
