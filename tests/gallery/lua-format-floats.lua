-- fault: fuel
-- limits: fuel=1M
-- Each conversion prints hundreds of digits.
function attack()
  local format, numbers = ('%99.99f'):rep(100), {}
  for index = 1, 100 do numbers[index] = 1e308 end
  while true do format:format(table.unpack(numbers)) end
end
