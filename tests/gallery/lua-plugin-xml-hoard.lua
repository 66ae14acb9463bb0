-- load: MiB of memory
-- limits: memory=8MiB
-- Keeps documents.
local all = {}
while true do all[#all + 1] = xmlwrap.read_memory('<a>' .. ('<b/>'):rep(1000) .. '</a>') end
