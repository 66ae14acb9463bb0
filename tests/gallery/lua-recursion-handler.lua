-- fault: fuel
-- limits: fuel=1M
-- Handlers that fail again nest until Lua gives up, and then all over again.
function attack()
  local function fail() xpcall(fail, error) end
  while true do fail() end
end
