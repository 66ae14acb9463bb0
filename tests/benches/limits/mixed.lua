-- Succeeds, or ends in the fault that `mode` picks.

local function nest()
  return (("x"):gsub(".", nest))
end

local BY_MODE = {
  function() error({ message = "raised" }) end,
  function() return { ok = print } end,
  function() while true do coroutine.wrap(os.clock)() end end,
  function() return { ok = ("x"):rep(1 << 21) } end,
  nest,
}

---@param mode integer
function mixed(mode)
  log.info("mode " .. mode)
  return mode == 0 and { ok = true } or BY_MODE[mode]()
end
