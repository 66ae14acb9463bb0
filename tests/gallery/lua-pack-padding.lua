-- fault: fuel
-- limits: fuel=1M
-- Pads a megabyte a byte at a time, then fails before it makes a string.
function attack()
  while true do pcall(string.pack, 'c1000000i', '') end
end
