-- fault: fuel
-- limits: fuel=1M
-- Exponential with no star at all.
function attack()
  string.match(('a'):rep(40), ('a?'):rep(40) .. ('a'):rep(40) .. 'b')
end
