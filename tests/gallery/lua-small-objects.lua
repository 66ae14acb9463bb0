-- fault: memory
-- limits: memory=16MiB
-- No single allocation is large.
function attack()
  local list
  while true do list = { list } end
end
