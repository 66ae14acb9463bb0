-- fault: timeout
-- limits: timeout=250ms
-- A full table is rebuilt for each key that replaces another.
function attack()
  local set = {}
  for index = 1, 1 << 16 do set[-index] = true end
  for index = 1, math.maxinteger do
    set[-index] = nil
    set[index + (1 << 20)] = true
  end
end
