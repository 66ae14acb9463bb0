-- fault: timeout
-- limits: fuel=1000G timeout=200ms
-- One match, which cannot be interrupted, of a pattern with thousands of states on a long text.
local yang = require("lib.yang.yang")

function attack()
  local schema = yang.load_schema([[module m { namespace m; prefix m;
    leaf a { type string { pattern '[ab]*a[ab]{5000}c'; } }
  }]])
  local data = "a " .. ("ab"):rep(1 << 19) .. ";"
  while true do pcall(yang.load_config_for_schema, schema, data) end
end
