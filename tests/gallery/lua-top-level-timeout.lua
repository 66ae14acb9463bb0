-- load: ran past its time limit
-- Loads for ever with work that fuel cannot see.
local left = ('\0'):rep(8 << 20)
while left <= left do end
