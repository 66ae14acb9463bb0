-- fault: fuel
-- limits: fuel=1M
-- Wrecks the libraries, which must be whole again for the next call.
function attack()
  string.match, table.concat = nil, nil
  while true do end
end
