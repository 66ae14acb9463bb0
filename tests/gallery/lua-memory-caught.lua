-- fault: memory
-- limits: memory=16MiB
-- Catches the memory error, lets go, and answers.
function attack()
  pcall(function()
    local list
    while true do list = { list } end
  end)
  return { ok = true }
end
