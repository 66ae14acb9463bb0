-- fault: fuel
-- limits: fuel=1M
-- Stock Lua takes the product of the two lengths for each search.
function attack()
  local text, needle = ('a'):rep(200000), ('a'):rep(100000) .. 'b'
  while true do text:find(needle, 1, true) end
end
