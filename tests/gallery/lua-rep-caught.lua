-- fault: memory
-- A refused string buffer is an ordinary error in stock Lua.
function attack()
  pcall(string.rep, 'x', 1 << 30)
  return { ok = true }
end
