-- The service of relay.api.

local OFFSET = 0
local count = 0

function echo(n)
  return { n = n + OFFSET }
end

function tally()
  count = count + 1
  return { n = count }
end

local failures = {
  function() error("on purpose") end,
  function() while true do count = count + 1 end end,
  function() return { retval = "none" } end,
  function() tollbar.emit("tock", {}) end,
  function() tollbar.emit("tick", { n = -1 }) end,
  function() return { { n = 1 } } end,
}

function fail(how)
  tollbar.emit("tick", { n = 99 })
  return failures[how]()
end

function note()
  count = count + 100
  return {}
end

function numbers_dump(last)
  assert(last >= 0, "a count cannot be negative")
  local details = {}
  for n = 1, last do
    details[n] = { n = n }
  end
  return { details = details }
end

function numbers_get(cursor)
  return { details = { { n = cursor }, { n = cursor + 1 } }, retval = -165, cursor = cursor + 2 }
end

function want_ticks(_, pid)
  return { retval = pid == 13 and -1 or 0 }
end

function ring(ticks, booms)
  for n = 1, ticks do
    tollbar.emit("tick", { n = n })
  end
  for _ = 1, booms do
    tollbar.emit("boom")
  end
  return {}
end
