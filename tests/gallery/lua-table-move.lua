-- fault: fuel
-- limits: fuel=1M
-- Moves nothing, nearly for ever.
function attack()
  table.move({}, 1, math.maxinteger - 1, 2)
end
