-- fault: memory
-- Thirty instructions would make a gigabyte.
function attack()
  local text = 'x'
  while true do text = text .. text end
end
