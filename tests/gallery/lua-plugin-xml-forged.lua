-- load: tampered
-- limits: memory=8MiB
-- Puts a function where a node's name belongs.
local document = xmlwrap.new_xml_doc('a')
document:root()[1] = print
document:strdump()
