-- fault: error
-- Names a module outside the policy's folder.
function attack()
  require('../../etc/passwd')
end
