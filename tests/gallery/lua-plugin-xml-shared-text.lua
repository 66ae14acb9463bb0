-- load: MiB of memory
-- limits: memory=8MiB
-- Prints one long string from many nodes.
local document, text = xmlwrap.new_xml_doc('a'), ('x'):rep(1 << 20)
for _ = 1, 10000 do document:root():add_child('b'):set_text(text) end
document:strdump()
