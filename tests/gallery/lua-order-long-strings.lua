-- fault: timeout
-- limits: timeout=250ms
-- Ordering calls the C library once for each NUL.
function attack()
  local left = ('\0'):rep(8 << 20)
  while left <= left do end
end
