function on_foo(a, b, c)
  b = 600
  return { a = 500, c = 700, d = 800 }
end
