-- fault: memory
-- limits: memory=8MiB
-- Each suspended coroutine keeps a stack.
function attack()
  local all = {}
  while true do
    all[#all + 1] = coroutine.wrap(coroutine.yield)
    all[#all]()
  end
end
