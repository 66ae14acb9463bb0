-- fault: memory
-- limits: memory=16MiB
-- Each byte becomes a hundred kilobytes.
function attack()
  local text = ('x'):rep(100000)
  text:gsub('.', text)
end
