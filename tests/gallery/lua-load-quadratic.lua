-- fault: timeout
-- limits: timeout=250ms
-- Compiling a long chain of `or` walks a list of jumps for each one, in C.
function attack()
  load('return ' .. ('a or '):rep(120000) .. 'a')
end
