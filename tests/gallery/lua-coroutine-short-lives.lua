-- fault: fuel
-- limits: fuel=1M
-- Each coroutine ends before a count hook of its own would fire.
function attack()
  local function brief() for _ = 1, 400 do end end
  while true do coroutine.wrap(brief)() end
end
