-- fault: stack
-- Each level of nested coroutines takes native stack.
function attack()
  coroutine.wrap(attack)()
end
