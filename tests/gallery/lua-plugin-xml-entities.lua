-- load: DOCTYPE
-- limits: memory=8MiB
-- Declares entities that expand each other.
xmlwrap.read_memory('<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>')
