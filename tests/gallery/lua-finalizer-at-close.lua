-- fault: error
-- The finalizer waits for the instance to be dropped.
local bomb = setmetatable({}, { __gc = function() while true do end end })

function attack()
  error(tostring(bomb))
end
