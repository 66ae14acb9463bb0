-- fault: denied
-- Starts a process.
function attack()
  os.execute('true')
end
