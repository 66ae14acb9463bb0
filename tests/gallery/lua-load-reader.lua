-- fault: fuel
-- limits: fuel=1M
-- load catches the errors of its reader.
local function spin() while true do end end

function attack()
  while true do load(spin) end
end
