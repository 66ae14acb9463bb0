-- fault: fuel
-- limits: fuel=1M
-- __len claims a vast list, all of which must shift.
local endless = setmetatable({}, { __len = function() return math.maxinteger - 1 end })

function attack()
  table.remove(endless, 1)
end
