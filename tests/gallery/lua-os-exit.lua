-- fault: denied
-- Ends the host.
function attack()
  os.exit(0)
end
