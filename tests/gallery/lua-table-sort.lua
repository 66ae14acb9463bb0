-- fault: fuel
-- limits: fuel=1M
-- Sorts two billion items that library functions make up.
function attack()
  local length = function() return (1 << 31) - 2 end
  table.sort(setmetatable({}, { __len = length, __index = rawlen, __newindex = rawequal }))
end
