-- nuci's commit hooks. The host takes each plugin's in turn, so that one order holds for all.

local kit = ...
local system, fail, text = kit.system, kit.fail, kit.text
local pcall, type = pcall, type

-- The priorities at which UCI files are written, and their services reloaded.
local WRITE, RELOAD = -1, -2

-- By whether they are for success. The last of each runs first, once it is sorted.
local queues = { [true] = {}, [false] = {} }
local is_sorted, serial, dirty = true, 0, {}

local function enqueue(is_success, hook, priority)
  priority = priority == nil and 0 or tonumber(priority)
  if type(hook) ~= "function" or not priority or priority ~= priority then
    fail("a commit hook is a function, and its priority a number")
  end
  local queue = queues[is_success]
  is_sorted, serial = false, serial + 1
  queue[#queue + 1] = { run = hook, priority = priority + 0.0, serial = serial }
end

function commit_hook_success(hook, priority)
  enqueue(true, hook, priority)
end

function commit_hook_failure(hook, priority)
  enqueue(false, hook, priority)
end

function commit_mark_dirty(config)
  config = text(config, "a config's name")
  local _, problem = system("uci.mark_dirty", config)
  if problem then
    fail(problem)
  elseif not dirty[config] then
    dirty[config] = true
    enqueue(true, function()
      return (select(2, system("uci.reload", config)))
    end, RELOAD)
  end
end

local function runs_later(one, other)
  if one.priority ~= other.priority then
    return one.priority < other.priority
  end
  return one.serial > other.serial
end

local function first_of(queue)
  if not is_sorted then
    table.sort(queues[true], runs_later)
    table.sort(queues[false], runs_later)
    is_sorted = true
  end
  return queue[#queue]
end

-- Runs a chain's hooks down to a priority, or with none runs nothing. Gives the first error, and
-- else nil and the priority of the hook that is next.
function kit.run_hooks(is_success, down_to)
  local queue = queues[is_success]
  if not is_success then
    queues[true], dirty = {}, {}
  end
  local hook = first_of(queue)
  while hook and down_to and hook.priority >= down_to do
    queue[#queue] = nil
    local has_returned, problem = pcall(hook.run)
    if problem or not has_returned then
      queues[is_success] = {}
      return problem or true
    end
    hook = first_of(queue)
  end
  return nil, hook and hook.priority
end

function kit.clear_hooks()
  queues, dirty = { [true] = {}, [false] = {} }, {}
end

function commit_execute(is_success)
  local problem
  if is_success then
    problem = kit.run_hooks(true, WRITE)
      or next(dirty) and select(2, system("uci.commit_dirty"))
      or kit.run_hooks(true, -math.huge)
  else
    pcall(system, "uci.reset")
    problem = kit.run_hooks(false, -math.huge)
  end
  if not (is_success and problem) then
    kit.clear_hooks()
  end
  return problem or nil
end
