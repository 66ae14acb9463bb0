-- fault: fuel
-- limits: fuel=1M
-- Each call scans a megabyte.
function attack()
  local text = (' '):rep(1 << 20)
  while true do tonumber(text, 10) end
end
