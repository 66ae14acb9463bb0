-- fault: fuel
-- limits: fuel=1M
-- A library function supplies the items, so no instruction runs.
function attack()
  table.concat(setmetatable({}, { __index = type }), '', 1, math.maxinteger)
end
