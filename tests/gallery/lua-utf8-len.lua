-- fault: fuel
-- limits: fuel=1M
-- Each call decodes a megabyte.
function attack()
  local text = ('x'):rep(1 << 20)
  while true do utf8.len(text) end
end
