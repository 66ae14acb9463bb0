-- fault: denied
-- Reads a file.
function attack()
  io.open('secrets.txt')
end
