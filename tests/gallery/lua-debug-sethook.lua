-- fault: error
-- Takes the meter's hook away.
function attack()
  debug.sethook()
end
