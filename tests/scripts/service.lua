-- What the server's tests call. service.wat is its twin.
local ANSWER = 1
local calls = 0

function answer() return { n = ANSWER } end

function echo(n) return { n = n } end

function remember()
  calls = calls + 1
  return { n = calls }
end

function tally()
  log.info("tallied")
  return { n = tollbar.count("tallies") }
end

function fail() error("on purpose") end

function spin()
  while true do calls = calls + 1 end
end

local kept = {}

-- Keeps a MiB more.
function hoard()
  kept[#kept + 1] = string.rep("x", 1 << 20)
  return {}
end
