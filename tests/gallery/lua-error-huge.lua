-- fault: error
-- A message of megabytes.
function attack()
  error(('x'):rep(8 << 20))
end
