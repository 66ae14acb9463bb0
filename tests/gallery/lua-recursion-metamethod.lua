-- fault: stack
-- Each level passes through C.
function attack()
  return setmetatable({}, { __index = function(self, key) return self[key + 1] end })[1]
end
