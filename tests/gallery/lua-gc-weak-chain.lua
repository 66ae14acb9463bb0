-- fault: timeout
-- limits: timeout=250ms
-- Marking a chain of weak keys is quadratic, inside one collection.
function attack()
  collectgarbage('stop')
  local chain, first = setmetatable({}, { __mode = 'k' }), {}
  local key = first
  for _ = 1, 200000 do
    chain[key] = {}
    key = chain[key]
  end
  collectgarbage()
  return { ok = first and chain }
end
