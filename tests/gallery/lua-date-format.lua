-- fault: fuel
-- limits: fuel=1M
-- Each conversion calls the C library.
function attack()
  local format = ('%c'):rep(10000)
  while true do os.date(format, 0) end
end
