-- fault: fuel
-- limits: fuel=1M
-- The source is one comment that never ends.
function attack()
  local text = '--' .. ('x'):rep(4000)
  load(function() return text end)
end
