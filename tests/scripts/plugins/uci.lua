-- UCI cursors. It runs in a folder that it may read and write, with `etc` as its UCI folder.

local check = require("check")
local same, raises = check.same, check.raises

local function write(name, content)
  io.open("etc/" .. name, "w"):write(content)
end

write("net", [[
package net # ignored
config interface lan
  option proto dhcp
  option name "a \"b\""' c\'d\ e
  option empty ''
  list dns 1.1.1.1
  list dns '8.8.8.8'
config route
  option note 'two
lines'
config "route"
  option via 192.\
0.2.1
config interface 'lan'
  option proto static#comment
]])
write("net.backup", "")
write("broken", "config a\n\noption b 'c")
local cursor = get_uci_cursor()
assert(cursor == get_uci_cursor())
same(uci_list_configs(), { "broken", "net" })

same({ cursor:get("net", "lan", "proto"), cursor:get("net", "lan") }, { "static", "interface" })
same(cursor:get("net", "lan", "name"), [[a "b" c\d e]])
table.insert(cursor:get("net", "lan", "dns"), "mine")
same(cursor:get("net", "lan", "dns"), { "1.1.1.1", "8.8.8.8" })
same(cursor:get("net", "@route[0]", "note"), "two\nlines")
same(cursor:get("net", "@route[-1]", "via"), "192.0.2.1")
for _, missing in ipairs({
  { "net", "lan", "empty" }, { "net", "wan" }, { "net", "@route[2]" }, { "no", "a" }, { "../net", "a" },
}) do
  same((cursor:get(unpack(missing))), nil)
end

same(cursor:get_all("net", "@route[1]"),
  { [".name"] = "cfg03c8b4", [".type"] = "route", [".anonymous"] = true, via = "192.0.2.1" })
local all = uci.cursor().get_all("net")
same({ all.lan[".index"], all.lan[".anonymous"], all.cfg03c8b4[".index"] }, { 0, false, 2 })
same({ cursor:get_all("no") }, { nil, "there is no UCI config no" })
same({ cursor:get_all("broken") }, { nil, "broken:3: a quote is never closed" })

local function visited(kind, result)
  local seen = {}
  local has_any = cursor:foreach("net", kind, function(section)
    seen[#seen + 1] = section[".index"]
    return result
  end)
  return { has_any, seen }
end
same({ visited(), visited("route") }, { { true, { 0, 1, 2 } }, { true, { 1, 2 } } })
same({ visited(nil, false), visited("rule") }, { { true, { 0 } }, { false, {} } })

local function refused(is_done, problem)
  assert(is_done == false and type(problem) == "string")
end
same({ cursor:set("net", "lan", "name", "it's"), cursor:set("net", "lan", "dns", { 9.0 }) }, { true, true })
same({ cursor:set("net", "lan", "proto", ""), cursor:set("net", "wan", "x") }, { true, true })
same({ cursor:set("net", "wan", "interface"), cursor:get("net", "wan") }, { true, "interface" })
raises("cannot be empty", cursor.set, cursor, "net", "lan", "dns", {})
refused(cursor:set("net", "nowhere", "a", "b"))
refused(cursor:set("net", "lan", "a-b", "c"))
refused(cursor:set("net", "lan", "a b"))

local added = cursor:add("net", "rule")
same({ added:match("^cfg05%x%x%x%x$"), cursor:get_all("net", "@rule[-1]")[".name"] }, { added, added })
same({ cursor:add("no", "rule") }, { nil, "there is no UCI config no" })
same({ cursor:rename("net", "@route[0]", "first"), cursor:rename("net", "first", "note", "n") }, { true, true })
same({ cursor:delete("net", "@route[1]"), cursor:delete("net", "first", "n") }, { true, true })
refused(cursor:delete("net", "nowhere"))
refused(cursor:delete("net", "lan", "nothing"))
refused(cursor:rename("net", "nowhere", "new"))
refused(cursor:rename("net", "wan", "lan"))

-- Until a commit, changes are one cursor's own. A commit keeps those of other cursors.
local private = uci.cursor("etc", "/ignored")
same({ private:get("net", "lan", "proto"), (private:get("net", "wan")) }, { "static" })
local own = private:add("net", "rule")
private:set("net", own, "by", "private")
same({ cursor:commit("net"), private:commit("net") }, { true, true })
same(file_content("etc/net"), [[

config interface 'lan'
	option name 'it'\''s'
	list dns '9'

config route 'first'

config interface 'wan'

config rule

config rule
	option by 'private'

]])

cursor:set("net", "wan", "a", "1")
same({ cursor:revert("net"), (cursor:get("net", "wan", "a")) }, { true })
cursor:set("net", "wan", "a", "1")
reset_uci_cursor()
cursor = get_uci_cursor()
same((cursor:get("net", "wan", "a")), nil)
raises("--uci-dir", uci.cursor, ".")

-- A chain that the plugin runs itself.
local seen = {}
cursor:create("new")
cursor:set("new", "a", "b")
commit_mark_dirty("new")
for _, priority in ipairs({ -3, 1 }) do
  commit_hook_success(function()
    seen[#seen + 1] = file_content("etc/new") or "unwritten"
  end, priority)
end
same({ commit_execute(true), seen }, { nil, { "unwritten", "\nconfig b 'a'\n\n" } })
commit_hook_failure(function()
  return "stop"
end)
same({ commit_execute(false), commit_execute(false) }, { "stop" })
