std = "lua53c"
max_line_length = 100
-- A policy's functions are globals that only its host calls.
allow_defined_top = true
ignore = { "131" }
read_globals = { "log", "tollbar" }

stds.plugin = {
  read_globals = {
    "applyops", "commit_mark_dirty", "datastore", "find_node_name_ns", "get_uci_cursor",
    "list2map", "register_datastore_provider", "uci_list_configs", "xml_escape", "xmlwrap",
  },
}
files["policies/leases"] = { std = "+plugin" }
-- These check the dialect, so a name that it lacks fails them.
files["tests/scripts/plugins"] = { ignore = { "11.", "14.", "212" }, max_line_length = 120 }
files["tests/gallery/lua-plugin-*"] = { std = "+plugin" }
-- These define that dialect, and add to the standard libraries as nuci does.
files["lua-shim/src/library/plugin"] = { ignore = { "12.", "14.", "212/self" } }

-- Runaway policies do on purpose what the linter warns of, so these are checked for syntax,
-- undefined names and layout alone.
files["tests/gallery"] = { ignore = { "12.", "14.", "2..", "3..", "5.." } }
files["host/benches/wrk.lua"] = { globals = { "wrk" } }
-- The manual's example shows that what a function does to its parameters stays its own.
files["tests/scripts/my_script.lua"] = { ignore = { "2.." } }
-- Annotations for editors declare the host's globals, and functions with no body.
files["host/templates/lua/environment.lua"] = { globals = { "log", "tollbar" }, ignore = { "212" } }
