-- load: too many C levels
-- Nests expressions until the compiler's recursion must stop.
assert(load('return ' .. ('('):rep(100000)))
