-- fault: fuel
-- limits: fuel=1M
-- Each miss is a call to the host.
function attack()
  while true do pcall(require, 'missing') end
end
