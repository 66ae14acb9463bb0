-- fault: stack
-- Each level holds a matcher and a buffer on the native stack.
function attack()
  string.gsub('x', '.', attack)
end
