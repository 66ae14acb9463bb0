-- The port for an address, from the configuration.

local config = tollbar.config

function port(addr)
  tollbar.count("lookups_made")
  local route = config.routes.route[addr]
  return { n = route and route.port or -1 }
end

function validate()
  local route = config.routes.route["6.6.6.6"]
  if route and route.port == 7 then
    while true do end
  elseif route then
    return { error = "that address is <reserved>", path = "/routes/route[addr=6.6.6.6]" }
  end
  return {}
end
