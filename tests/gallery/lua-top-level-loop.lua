-- load: used all of its 100000000 fuel
-- limits: timeout=5s
-- Never finishes loading.
local text = ('x'):rep(1 << 20)
while true do pcall(string.find, text, 'y', 1, true) end
