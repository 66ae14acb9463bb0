-- fault: timeout
-- limits: timeout=250ms
-- One instruction copies every argument.
function attack()
  local function pass(...) return pass(...) end
  pass(table.unpack({}, 1, 200000))
end
