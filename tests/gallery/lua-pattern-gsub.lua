-- fault: fuel
-- limits: fuel=1M
-- Backtracks inside a substitution.
function attack()
  string.gsub((' '):rep(100000), '%s+x', '')
end
