-- fault: memory
-- One allocation far past the limit.
function attack()
  return { text = ('x'):rep(1 << 30) }
end
