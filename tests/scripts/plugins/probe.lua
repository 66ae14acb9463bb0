-- A plugin that runs the Lua in each edit and RPC, with itself as `self`. `@` stands for its name.

self = datastore("@.yin")

local function run(xml)
  return assert(load(xmlwrap.read_memory("<all>" .. xml .. "</all>"):root():text(), "=code"))()
end

-- Adds a word to the file `trace`.
function note(word)
  io.open("trace", "a"):write("@:", word, " ")
end

-- Stages an option in the config that all probes share.
function stage(option)
  assert(get_uci_cursor():set("shared", "main", option, "@"))
  commit_mark_dirty("shared")
end

function self:set_config(config, ...)
  self.arguments = table.concat({ config, ... }, "|")
  return run(config)
end

function self:user_rpc(_, request)
  return run(request)
end

register_datastore_provider(self)
