-- fault: memory
-- Resuming catches a memory error too.
function attack()
  coroutine.resume(coroutine.create(string.rep), 'x', 1 << 30)
  return { ok = true }
end
