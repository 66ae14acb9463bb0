-- The standard functions that need a grant. The host keeps no file open: a file is read whole when
-- it is opened, and each write goes out at once.

local kit = ...
local system, fail, text = kit.system, kit.fail, kit.text
local find, match, sub, unpack = string.find, string.match, string.sub, table.unpack

local BAD_DESCRIPTOR = 9

local granted = {}
local File = { __name = "FILE*" }
File.__index = File

local function check(file)
  if getmetatable(file) ~= File then
    fail("a file expected; call its methods with a colon")
  elseif file.is_closed then
    fail("attempt to use a closed file")
  end
  return file
end

-- What the file holds now.
local function content_of(file)
  file.content = file.content or assert(system("file.read", file.path))
  return file.content
end

local function read_one(file, format)
  local content, from = content_of(file), file.position + 1
  local letter = type(format) == "string" and match(format, "^%*?(.)")
  local value, last
  if type(format) == "number" then
    last = math.min(file.position + format, #content)
    value = from <= #content and sub(content, from, last) or nil
  elseif letter == "a" then
    value, last = sub(content, from), #content
  elseif letter == "l" or letter == "L" then
    local newline = find(content, "\n", from, true)
    last = newline or #content
    value = from <= #content and sub(content, from, last - (letter == "l" and newline and 1 or 0))
  elseif letter == "n" then
    local numeral, after = match(content, "^%s*([-+]?0[xX][%x.]*)()", from)
    if not numeral then
      numeral, after = match(content, "^%s*([-+]?[%d.]*[eE][-+]?%d+)()", from)
    end
    if not numeral then
      numeral, after = match(content, "^%s*([-+]?[%d.]*)()", from)
    end
    value, last = tonumber(numeral or ""), (after or from) - 1
  else
    fail("bad argument to 'read' (invalid format)")
  end
  file.position = math.max(last, file.position)
  return value or nil
end

function File:read(...)
  if not check(self).reads then
    return nil, "Bad file descriptor", BAD_DESCRIPTOR
  end
  local values = select("#", ...) == 0 and { "l" } or { ... }
  for index = 1, #values do
    values[index] = read_one(self, values[index])
    if values[index] == nil then
      return unpack(values, 1, index)
    end
  end
  return unpack(values)
end

function File:lines(...)
  local formats = { ... }
  check(self)
  return function()
    return self:read(unpack(formats))
  end
end

function File:write(...)
  local parts = table.pack(...)
  for index = 1, parts.n do
    parts[index] = text(parts[index], "what is written")
  end
  local data = table.concat(parts)
  if check(self).input then
    self.input[#self.input + 1] = data
    return self
  elseif not self.writes then
    return nil, "Bad file descriptor", BAD_DESCRIPTOR
  end
  local position, problem, errno =
    system("file.write", self.path, data, self.appends and "append" or self.position)
  if not position then
    return nil, problem, errno
  end
  self.position, self.size, self.content = position, math.max(self.size, position), nil
  return self
end

function File:seek(whence, offset)
  local bases = { set = 0, cur = check(self).position, ["end"] = self.size }
  local base = bases[whence or "cur"] or fail("bad argument to 'seek' (invalid option)")
  if base + (offset or 0) < 0 then
    return nil, "Invalid argument", 22
  end
  self.position = base + (offset or 0)
  return self.position
end

File.flush, File.setvbuf = check, check

-- A command that is only plain words needs no shell. Any other needs the grant of `sh`.
local function run(command, input)
  local words = { "sh", "-c", text(command, "a command") }
  if match(words[3], "^[%w \t_./,:@+=%-]+$") and match(words[3], "^%s*[^%s=]+%f[%s\0]") then
    words = {}
    for word in string.gmatch(command, "%S+") do
      words[#words + 1] = word
    end
  end
  local ran, problem = system("process.run", input, unpack(words))
  return ran or fail(problem)
end

local function ending(ran)
  local signal = ran.status & 0x7f
  if signal ~= 0 then
    return nil, "signal", signal
  end
  return ran.status == 0 or nil, "exit", ran.status >> 8
end

function File:close()
  check(self).is_closed, self.content = true, nil
  if self.input or self.ran then
    return ending(self.ran or run(self.command, table.concat(self.input)))
  end
  return true
end

granted["io.open"] = function(path, mode)
  local kind, plus = match(text(mode or "r", "a mode"), "^([rwa])(%+?)b?$")
  if not kind then
    fail("bad argument #2 to 'open' (invalid mode)")
  end
  local file = { path = text(path, "a file's name"), position = 0, appends = kind == "a" }
  file.reads, file.writes = kind == "r" or plus == "+", kind ~= "r" or plus == "+"
  local problem, errno
  if file.writes then
    local place = ({ r = 0, w = "truncate", a = "append" })[kind]
    file.size, problem, errno = system("file.write", file.path, "", place)
  end
  if file.reads and not problem then
    file.content, problem, errno = system("file.read", file.path)
    file.size = file.content and #file.content
  end
  if problem then
    return nil, problem, errno
  end
  return setmetatable(file, File)
end

-- A command that is read from has ended by then. One that is written to starts when it is closed.
granted["io.popen"] = function(command, mode)
  if mode == "w" then
    return setmetatable({ command = command, input = {}, position = 0, size = 0 }, File)
  end
  local ran = run(command, "")
  local file = { ran = ran, content = ran.stdout, reads = true, position = 0, size = #ran.stdout }
  return setmetatable(file, File)
end

granted["io.type"] = function(file)
  return getmetatable(file) == File and (file.is_closed and "closed file" or "file") or nil
end

local function opened(path, mode)
  local file, problem = granted["io.open"](path, mode)
  return file or fail(problem)
end

for name, mode in pairs({ ["io.input"] = "r", ["io.output"] = "w" }) do
  local default
  granted[name] = function(file)
    default = type(file) == "string" and opened(file, mode) or file or default
    return default or (mode == "r" and io.stdin or io.stdout)
  end
end

granted["io.lines"] = function(path, ...)
  return (path and opened(path) or granted["io.input"]()):lines(...)
end

granted["io.read"] = function(...)
  return granted["io.input"]():read(...)
end

granted["io.write"] = function(...)
  return granted["io.output"]():write(...)
end

granted["io.flush"] = function()
  return granted["io.output"]():flush()
end

granted["io.close"] = function(file)
  return (file or granted["io.output"]()):close()
end

granted["os.execute"] = function(command)
  if command == nil then
    return false
  end
  return ending(run(command, ""))
end

granted["os.getenv"] = function(name)
  return (system("env.get", text(name, "a variable's name")))
end

local function done(_, problem, errno)
  if problem then
    return nil, problem, errno
  end
  return true
end

granted["os.remove"] = function(path)
  return done(system("file.remove", text(path, "a file's name")))
end

granted["os.rename"] = function(from, to)
  return done(system("file.rename", text(from, "a file's name"), text(to, "a file's name")))
end

function granted.loadfile(path, mode, ...)
  local source, problem = system("file.read", text(path, "a file's name"))
  if not source then
    return nil, "cannot open " .. problem
  end
  source = sub(source, 1, 3) == "\xef\xbb\xbf" and sub(source, 4) or source
  return load(sub(source, 1, 1) == "#" and "--" .. source or source, "@" .. path, mode, ...)
end

function granted.dofile(path)
  local chunk, problem = granted.loadfile(path)
  return (chunk or fail(problem))()
end

return granted
