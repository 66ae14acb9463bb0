-- Static DHCP leases, kept where OpenWrt's dnsmasq reads them: in the `host` sections of the UCI
-- config `dhcp`. The rest of that file is left as it is.

local CONFIG = "dhcp"
local OPTIONS = { "name", "mac", "ip", "comment" }

local leases = datastore("leases.yin")

-- Calls `visit` with each host that has a name, which is its key.
local function each_lease(visit)
  local _, problem = get_uci_cursor():foreach(CONFIG, "host", function(host)
    if type(host.name) == "string" then
      return visit(host)
    end
  end)
  -- A file that is missing has no leases, but a broken one must not pass for that.
  if problem and list2map(uci_list_configs())[CONFIG] then
    error(problem, 0)
  end
end

-- UCI has a list as an array, or as one string of words.
local function items_of(value)
  if type(value) == "table" then
    return value
  end
  local items = {}
  for word in (value or ""):gmatch("%S+") do
    items[#items + 1] = word
  end
  return items
end

function leases:get_config()
  local document = xmlwrap.new_xml_doc("leases", self.model_ns)
  each_lease(function(host)
    local lease = document:root():add_child("lease")
    for _, option in ipairs(OPTIONS) do
      local value = host[option]
      if value then
        value = type(value) == "table" and table.concat(value, " ") or value
        lease:add_child(option):set_text(value)
      end
    end
    for _, tag in ipairs(items_of(host.tag)) do
      lease:add_child("tag"):set_text(tag)
    end
  end)
  return document:strdump()
end

function leases:get()
  local count = 0
  each_lease(function()
    count = count + 1
  end)
  return ('<leases xmlns="%s"><count>%d</count></leases>'):format(self.model_ns, count)
end

local function is_ipv4(text)
  local octets = { text:match("^(%d%d?%d?)%.(%d%d?%d?)%.(%d%d?%d?)%.(%d%d?%d?)$") }
  for _, octet in ipairs(octets) do
    if tonumber(octet) > 255 then
      return false
    end
  end
  return #octets == 4
end

local function matching(pattern)
  return function(text)
    return text:find(pattern)
  end
end

local CHECKS = {
  name = matching("^%w[%w%-]*$"),
  mac = matching("^%x%x:%x%x:%x%x:%x%x:%x%x:%x%x$"),
  ip = is_ipv4,
  comment = matching("."),
  tag = matching("^[%w_%-]+$"),
}

local function check(node)
  local name, text = node:name(), node:text()
  if not CHECKS[name](text) then
    return { tag = "invalid-value", msg = ("%q is no %s"):format(text, name), info_badelem = name }
  end
end

-- What `applyops` does for each node of the model.
local function describe(namespace)
  local cursor, sections = get_uci_cursor(), {}
  each_lease(function(host)
    sections[host.name] = host[".name"]
  end)
  -- The section of the lease that the walk is in.
  local section

  local function name_of(lease)
    return find_node_name_ns(lease, "name", namespace):text()
  end

  local function set(option, value)
    return select(2, cursor:set(CONFIG, section, option, value))
  end

  local function set_option(node)
    return check(node) or set(node:name(), node:text())
  end

  local function unset_option(node)
    return set(node:name(), "")
  end

  local function change_tags(node, is_wanted)
    local tags = {}
    for _, tag in ipairs(items_of(cursor:get(CONFIG, section, "tag"))) do
      tags[#tags + 1] = tag ~= node:text() and tag or nil
    end
    tags[#tags + 1] = is_wanted and node:text() or nil
    return set("tag", tags[1] and tags or "")
  end

  local lease = {
    enter = function(operation)
      section = sections[name_of(operation.command_node)]
    end,
    create = function(node)
      local problem
      section, problem = cursor:add(CONFIG, "host")
      sections[name_of(node)] = section
      return problem
    end,
    create_recurse_after = "create",
    create_recurse_mandatory = { "mac" },
    remove = function()
      return select(2, cursor:delete(CONFIG, section))
    end,
    children = {
      name = { create = set_option, remove = "a lease's name is its key" },
      mac = {
        create = set_option,
        replace = set_option,
        remove = { tag = "missing-element", msg = "a lease needs its mac", info_badelem = "mac" },
      },
      ip = { create = set_option, replace = set_option, remove = unset_option },
      comment = { create = set_option, replace = set_option, remove = unset_option },
      tag = {
        create = function(node)
          return check(node) or change_tags(node, true)
        end,
        remove = function(node)
          return change_tags(node, false)
        end,
      },
    },
  }

  local function nothing() end
  local all = {
    create = nothing,
    create_recurse_after = "create",
    remove = nothing,
    remove_recurse_before = "remove",
    children = { lease = lease, count = {} },
  }
  return { namespace = namespace, children = { leases = all } }
end

function leases:set_config(config, default_operation, error_option)
  local operations, problem = self:edit_config_ops(config, default_operation, error_option)
  if problem or not operations[1] then
    return problem
  end
  get_uci_cursor():create(CONFIG)
  commit_mark_dirty(CONFIG)
  return applyops(operations, describe(self.model_ns))
end

function leases:user_rpc(name, request)
  if name ~= "find-lease" then
    return nil, { tag = "operation-not-supported", msg = "there is no RPC " .. name }
  end
  local mac = find_node_name_ns(xmlwrap.read_memory(request):root(), "mac", self.model_ns)
  if not mac then
    return nil, { tag = "missing-element", msg = "find-lease needs a mac", info_badelem = "mac" }
  end
  local reply = "<ok/>"
  each_lease(function(host)
    for _, own in ipairs(items_of(host.mac)) do
      if own:lower() == mac:text():lower() then
        reply = ('<name xmlns="%s">%s</name>'):format(self.model_ns, xml_escape(host.name))
        return false
      end
    end
  end)
  return reply
end

register_datastore_provider(leases)
