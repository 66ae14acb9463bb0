-- fault: timeout
-- limits: timeout=250ms
-- Arithmetic parses the whole string each time.
function attack()
  local text = (' '):rep(8 << 20) .. '1'
  while text + 0 do end
end
