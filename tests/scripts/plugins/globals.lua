-- The other globals. It runs in a folder that it may read and write, with `sh`, `cat` and GREETING.

local check = require("check")
local same, raises = check.same, check.raises

for _, name in ipairs({ "datastore", "nutils", "editconfig", "commits", "uci", "cert", "tableutils", "xmltree" }) do
  assert(require(name))
end

same({ run_command("a\0b", "cat") }, { 0, "a\0b", "" })
same({ run_command(nil, "sh", "-c", "echo $0 >&2; exit 1", 7.0) }, { 256, "", "7\n" })
same(select(3, run_command(nil, "cat", "$HOME; *")):find("$HOME; *", 1, true) ~= nil, true)
same(#select(2, run_command(("x"):rep(1 << 20), "cat")), 1 << 20)
assert(run_command(nil, "no-such-program") ~= 0)

same({ NLOG_FATAL, NLOG_ERROR, NLOG_WARN, NLOG_INFO, NLOG_DEBUG, NLOG_TRACE }, { 1, 2, 3, 4, 5, 6 })
nlog(NLOG_WARN, "joined", 1, "10" - "3")
nlog(nil, "no level")
io.stderr:write("to ", "stderr\n")
dump_table({ dumped = true })
var_test("v", nil)
var_len("v", { 1, 2 })

same({ xml_escape("\"&'<>\n"), xml_escape(3.0) }, { "&quot;&amp;&apos;&lt;&gt;\n", "3" })
raises("must be a string", xml_escape, nil)
raises("exactly one", xml_escape, "a", "b")

-- Files.
assert(run_command(nil, "sh", "-c",
  "mkdir d d/sub && mkfifo d/pipe && printf abc > d/f && ln -s f d/link && ln -s no d/lost"
  .. " && touch -m -d @1.5 d/f && touch d/x && chmod +x d/x") == 0)
local types = {}
for _, entry in ipairs(dir_content("d")) do
  types[entry.filename] = entry.type .. (entry.type == "f" and entry.size or "")
end
same(types, { ["d/sub"] = "d", ["d/pipe"] = "|", ["d/f"] = "f3", ["d/link"] = "f3", ["d/lost"] = "?", ["d/x"] = "f0" })
raises("No such file", dir_content, "missing")
local accessed, modified, changed = file_times("d/f")
assert(modified == 1.5 and accessed > 1e9 and changed > 1e9)
raises("No such file", file_times, "missing")
same({ file_executable("d/x"), file_executable("d/f"), file_executable("d") }, { true, false, false })
same(select("#", file_executable("missing")), 0)
same({ file_exists("d/f"), file_exists("missing") }, { true })
same({ file_content("d/f") }, { "abc" })
same({ file_content("missing") }, { nil, "missing: No such file or directory" })
same({ file_dirname("/a/b/c"), file_dirname("c") }, { "/a/b" })

local file = assert(io.open("d/new", "w"))
assert(file:write("one\n", 2.0, "\nrest"):close())
same(select(3, io.open("missing")), 2)
file = io.open("d/new")
same({ file:read("*l"), file:read("*n"), file:read(1), file:read("*all") }, { "one", 2, "\n", "rest" })
same({ file:read("*a"), file:read() }, { "" })
same(iter2list(io.open("d/new"):lines()), { "one", "2", "rest" })
same({ os.rename("d/new", "d/old"), os.remove("d/old"), file_exists("d/old") }, { true, true })
same({ os.getenv("GREETING"), os.date("!%Y", 0), type(os.time()) }, { "hello", "1970", "number" })
same({ os.getenv("PATH") or false, os.getenv("NUCI_TEST_CONFIG_DIR"):sub(-4) }, { false, "/etc" })
io.open("d/data.lua", "w"):write([[lists = { path = "a\/b" }]])
loadfile("d/data.lua")()
same({ lists.path, (loadfile("missing")), type(select(2, loadfile("missing"))) }, { "a/b", nil, "string" })

-- Nodes.
local root = xmlwrap.read_memory("<r xmlns='urn:r'><a xmlns='urn:o'>0</a><a>1</a><b>2</b></r>"):root()
same(find_node(root, function(node) return node:text() == "2" end):name(), "b")
same({ find_node(root, function() end) }, {})
same({ find_node(root, function() return false, "stop" end) }, { nil, "stop" })
same({ find_node_name_ns(root, "a", "urn:r"):text(), find_node_name_ns(root, "b", "urn:o") }, { "1" })
same(extract_multi_texts(root, { "b", "a" }, "urn:r"), { "2", "1" })
local texts, problem = extract_multi_texts(root, { "a", "c" }, "urn:r")
same({ texts, problem.app_tag, problem.info_badelem, problem.info_badns }, { nil, "data-missing", "c", "urn:r" })
same(iter2list(list_keys(xmlwrap.read_memory("<list><key value='a b'/></list>"):root())), { "a", "b" })
same(strip_xml_def(xmltree_dump({
  name = "a", namespace = "urn:a", text = "t", children = { { name = "b", text = 1 } },
}):strdump()), '\n<a xmlns="urn:a"><b>1</b>t</a>\n')

-- Strings and tables.
local parts = split(" a\tb  c ")
same({ #parts, parts[2], parts(), parts() }, { 3, "b", "a", "b" })
same({ iter2list(split("a b")), { words(" a b ") } }, { { "a", "b" }, { "a", "b" } })
same(iter2list(lines("a\n\nb\nlost")), { "a", "", "b" })
same({ trimr(" a \n"), trimr("  "), strip_xml_def(" <?xml ?><a/>") }, { " a", "", " <?xml ?><a/>" })
same(list2map({ "a", "b" }), { a = true, b = true })
same({ match_keysets(), match_keysets({ a = 1 }, { a = 1 }) }, { true, true })
same({ match_keysets({}, nil), match_keysets({}, { a = 1 }), match_keysets({ a = 1 }, { a = 2 }) },
  { false, false, false })
same({ verify_cert_name("a_1.b-c"), verify_cert_name(""), verify_cert_name("a/b") }, { "a_1.b-c" })
local list = { 1, 2 }
table.extend(list, { 1, 3 })
same({ list, table.uniq(list) }, { { 1, 2, 1, 3 }, { 1, 2, 3 } })
same({ table.is_empty(), table.is_empty({}), table.is_empty({ a = 1 }) }, { true, true, false })
same(table.tostring({ "a", { k = 1 } }), '{"a", {["k"] = 1}}')

-- Lua 5.1.
same({ unpack({ 1, 2 }) }, { 1, 2 })
same(tostring("10" - "3"), "7")
same(("%d %s %5.1f %x%%"):format(3.5, 10 / 2, 2.25 * 2, "255.5"), "3 5   4.5 ff%")
same({ ("abcde"):sub(1, 5 / 2), ("ab"):rep(2.5), ("abc"):byte(1.5), select(2.5, 1, 2) }, { "ab", "abab", 97, 2 })
same({ table.concat({ 10 / 2, 2.5, "1.0" }, " "), (("a.b"):gsub("%.", "%-")) }, { "5 2.5 1.0", "a-b" })
same({ os.date("!%Y%k", 3600.5), os.date("%s", 86400), os.difftime(2.5, 1) }, { "1970 1", "86400", 1 })
local sparse = {}
table.insert(sparse, 3, "c")
same(sparse, { [3] = "c" })
raises("globals.lua:", function() return ("x"):rep({}) end)
raises("bad argument #2 to 'sub'", function() return string.sub("x", 0 / 0) end)
same({ load([==[return "\/\s\x\n\\s", '\'\.' --[[ " ]], [[\/]], "--\/" -- it's]==])() },
  { "/sx\n\\s", "'.", "\\/", "--/" })
