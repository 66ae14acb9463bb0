-- load: MiB of memory
-- limits: memory=8MiB
-- Makes a node its own child.
local document = xmlwrap.new_xml_doc(('a'):rep(1000))
document:root()[4] = document:root()
document:strdump()
