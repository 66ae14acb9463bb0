-- fault: error
-- Lua does not verify bytecode, so none may be loaded.
function attack()
  assert(load(string.dump(attack), 'dumped', 'b'))
end
