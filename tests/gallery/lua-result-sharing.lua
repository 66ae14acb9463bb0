-- fault: bad_result
-- Forty small tables that unfold into a trillion.
function attack()
  local tree = {}
  for _ = 1, 40 do tree = { tree, tree } end
  return { tree = tree }
end
