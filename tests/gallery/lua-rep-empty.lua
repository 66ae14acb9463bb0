-- fault: fuel
-- limits: fuel=1M
-- Repeating nothing allocates nothing.
function attack()
  while true do string.rep('', math.maxinteger) end
end
