-- fault: timeout
-- limits: fuel=1G timeout=200ms
-- A rule that compares each item with all others, with padding that raises XPath's own budget.
local yang = require("lib.yang.yang")

function attack()
  local schema = yang.load_schema([[module m { namespace m; prefix m;
    leaf pad { type string; }
    leaf-list a { type uint32; must "count(../a[. > current()]) >= 0"; }
  }]])
  local data = { "pad " .. ("x"):rep(1 << 20) .. ";" }
  for index = 1, 10000 do data[index + 1] = "a " .. index .. ";" end
  while true do pcall(yang.load_config_for_schema, schema, table.concat(data)) end
end
