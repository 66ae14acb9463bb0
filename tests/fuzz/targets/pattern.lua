-- Runs unchanged in Tollbar and in stock Lua, and puts all that a search gives into one string.

local function show(...)
  local parts = table.pack(...)
  for i = 1, parts.n do
    parts[i] = string.format("%q", parts[i])
  end
  return table.concat(parts, ",")
end

local function all_matches(subject, pattern)
  local found, next_match = {}, string.gmatch(subject, pattern)
  repeat
    found[#found + 1] = show(next_match())
  until found[#found] == ""
  return table.concat(found, ";")
end

local searches = {
  function(s, p, _, n) return string.find(s, p, n) end,
  function(s, p, _, n) return string.find(s, p, n, true) end,
  function(s, p, _, n) return string.match(s, p, n) end,
  function(s, p) return all_matches(s, p) end,
  function(s, p, r) return string.gsub(s, p, r) end,
  function(s, p, r, n) return string.gsub(s, p, r, n) end,
  function(s, p) return string.gsub(s, p, show) end,
  function(s, p, r) return string.gsub(s, p, { a = r, b = false, c = {}, 1.5 }) end,
}

function search(kind, number, pattern, subject, replacement)
  local run = searches[kind % #searches + 1]
  return { shown = show(pcall(run, subject, pattern, replacement, number)) }
end
