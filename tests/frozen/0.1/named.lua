function on_foo(a, b)
  return { a = a + b, d = 800 }
end
