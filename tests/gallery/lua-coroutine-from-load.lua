-- fault: fuel
-- limits: fuel=1M
-- The coroutine was made under the larger budget for loading.
local resume = coroutine.wrap(function()
  coroutine.yield()
  while true do end
end)
resume()

function attack()
  resume()
end
