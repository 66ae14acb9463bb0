-- load: MiB of memory
-- limits: memory=8MiB
-- Has the host build a tree that is far larger than its text.
xmlwrap.read_memory('<a>' .. ('<b/>'):rep(500000) .. '</a>')
