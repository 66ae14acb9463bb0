-- fault: bad_result
-- A value that no type describes.
function attack()
  return { call = print }
end
