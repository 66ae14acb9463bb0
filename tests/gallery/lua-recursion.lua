-- fault: stack
-- Recursion that is no tail call.
function attack()
  return 1 + attack()
end
