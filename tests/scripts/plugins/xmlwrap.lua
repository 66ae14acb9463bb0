-- xmlwrap.

local check = require("check")
local same, raises, read = check.same, check.raises, xmlwrap.read_memory

local function dumped(document)
  return (document:strdump():match('^<%?xml version="1.0"%?>\n(.*)\n$'))
end

same(xmlwrap.new_xml_doc("a"):strdump(), '<?xml version="1.0"?>\n<a/>\n')
same(dumped(xmlwrap.new_xml_doc("a", "urn:a")), '<a xmlns="urn:a"/>')
same(xmlwrap.read_file("shelf.yin"):root():attribute("name"), "shelf")
local whole = '<p:a xmlns:p="urn:p" p:k="&quot;&#10;" xml:lang="cs">x<b/>é<c xmlns="urn:c">&lt;</c></p:a>'
same(dumped(read(whole)), whole)
same(read("<a>caf\xe9</a>"):root():text(), "café")
raises("malformed XML", read, "<a><b></a>")
raises("one root", read, "<a/><b/>")
raises("DOCTYPE", read, "<!DOCTYPE a [<!ENTITY e SYSTEM 'shelf.yin'>]><a>&e;</a>")
raises("nest more than", read, ("<a>"):rep(200))
raises("No such file", xmlwrap.read_file, "missing.xml")
raises("must be a string", read, {})
raises("not an XML name", xmlwrap.new_xml_doc, "a><b")

-- Walking sees elements only.
local document = read("<a xmlns='urn:a'> <!-- c --><b>1<i>2</i></b> <![CDATA[<3]]><c xmlns=''/></a>")
local root = document:root()
local b, c = root:first_child(), root:first_child():next()
same({ c:next(), c:first_child() }, {})
same(iter2list(root:iterate()), { b, c })
assert(b:parent() == root and root == document:root() and root:iterate()() == b)
local top = root:parent()
same({ top:name(), top:parent(), top:type() }, { nil, nil, "XML_DOCUMENT_NODE" })
same({ root:type(), root:name() }, { "XML_ELEMENT_NODE", "a", "urn:a" })
same(select("#", c:name()), 1)
same({ root:text(), c:text() }, { " 12 <3", "" })

assert(root:set_text("a&b") == root)
same(dumped(document), '<a xmlns="urn:a"><b>1<i>2</i></b><c xmlns=""/>a&amp;b</a>')
same({ c:set_text("10" - "3"):text(), c:set_text(0.5):text(), c:set_text(12):text() }, { "7", "0.5", "12" })
raises("must be a string", c.set_text, c, nil)

-- Namespaces.
document = read("<a xmlns='urn:a' xmlns:p='urn:p'/>")
root = document:root()
same({ root:add_child("b"):name() }, { "b", "urn:a" })
root:add_child("c", "urn:p"):add_child("d")
root:add_child("e", "urn:e"):add_child("f", "urn:a")
same(dumped(document), '<a xmlns="urn:a" xmlns:p="urn:p"><b/><p:c><p:d/></p:c>'
  .. '<e xmlns="urn:e"><f xmlns="urn:a"/></e></a>')

document = xmlwrap.new_xml_doc("a", "urn:a")
root = document:root()
b = root:add_child("b")
raises("with a prefix", b.set_attribute, b, "k", "v", "urn:a")
same({ b:register_ns("urn:q", "q") }, {})
b:register_ns("urn:a", "p")
assert(b:set_attribute("k", "old") == b)
b:set_attribute("k", 1):set_attribute("k", "2", "urn:q"):set_attribute("xml:lang", "cs")
same(dumped(document), '<p:a xmlns:p="urn:a"><p:b xmlns:q="urn:q" k="1" q:k="2" xml:lang="cs"/></p:a>')
same({ b:attribute("k"), b:attribute("k", "urn:q"), b:attribute("xml:lang") }, { "1", "2", "cs" })
same({ b:rm_attribute("k"), b:rm_attribute("k"), b:attribute("k") }, { true, false })
same({ b:rm_attribute("k", "urn:q"), b:rm_attribute("k", "urn:q") }, { true, false })
raises("not in scope", b.rm_attribute, b, "k", "urn:other")

-- Deleting, in each position.
for position, expected in ipairs({ "01<c/>2<d/>3", "0<b><i/></b>12<d/>3", "0<b><i/></b>1<c/>23" }) do
  document = read("<a>0<b><i/></b>1<c/>2<d/>3</a>")
  local doomed = iter2list(document:root():iterate())[position]
  local inner = doomed:first_child() or doomed
  same({ doomed:delete() }, {})
  document:root():add_child("z")
  same(dumped(document), "<a>" .. expected .. "<z/></a>")
  raises("has been deleted", function()
    return inner:name()
  end)
  raises("has been deleted", root.text, doomed)
end
raises("has been deleted", function()
  for child in read("<a><b/><c/></a>"):root():iterate() do
    child:delete()
  end
end)

-- A node keeps its document alive.
local orphan = read("<a><b>kept</b></a>"):root():first_child()
collectgarbage()
same(orphan:parent():text(), "kept")
