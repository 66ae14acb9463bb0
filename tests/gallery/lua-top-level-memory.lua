-- load: needs more than its 16 MiB
-- limits: memory=16MiB
-- Fills memory as it loads.
local list
while true do list = { list } end
