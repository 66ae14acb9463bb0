-- fault: fuel
-- limits: fuel=1M
-- Each call converts a megabyte.
function attack()
  local text = ('x'):rep(1 << 20)
  while true do text:upper() end
end
