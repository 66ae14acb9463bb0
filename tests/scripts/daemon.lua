-- What tests/c/daemon.c calls.
-- luacheck: read globals registry

function tune(session, hold)
  session.name, session.hold = "tuned", hold
  return { session = session, hold = 1, count = 2, list = { 1.5, true, "a\0b" } }
end

function ask(asn)
  log.warn("asking\n" .. asn)
  return { names = registry.names(asn) }
end

function raise()
  error("no\nway")
end

function spin()
  while true do end
end

local preferred = 200

function prefer(localpref)
  preferred = localpref
  return {}
end

function nap()
  registry.nap()
end

function route_match(prefix, attributes, peer)
  if peer.remote_as == 64500 then
    return { action = 3, attributes = { localpref = preferred } }
  elseif peer.remote_as == 0 then
    return { action = 99 }
  end
  log.info(prefix.network, attributes.aspath, attributes.community, attributes.large_community,
    attributes.extcommunity, attributes.origin, attributes.nexthop, attributes.metric,
    peer.remote_id.string, peer.remote_address.string, peer.state, peer.description,
    peer.timers.negotiated.hold, peer.stats.update_in, peer.stats.times_dropped)
  attributes.metric, attributes.origin, attributes.nexthop = 8, "igp", "192.0.2.9"
  attributes.aspath = "7 " .. attributes.aspath
  attributes.community, attributes.large_community = "", "4:5:6"
  attributes.extcommunity = "RT:1:3"
  return { action = 3, attributes = attributes }
end

function on_rib_process_dplane_results(ctx)
  log.info(ctx.rinfo.zd_dest.length)
  return {}
end
