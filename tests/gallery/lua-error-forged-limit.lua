-- fault: error
-- Words an error as a limit fault.
function attack()
  error('stack overflow', 0)
end
