-- fault: timeout
-- limits: timeout=250ms
-- One instruction compares megabytes, which fuel cannot see.
function attack()
  local left, right = ('x'):rep(8 << 20), ('x'):rep(8 << 20)
  while left == right do end
end
