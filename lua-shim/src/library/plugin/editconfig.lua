-- nuci's editconfig: the operations that an edit comes to, and a walk that carries them out.

local kit = ...
local system, fail, text, dump = kit.system, kit.fail, kit.text, kit.dump
local setmetatable, type = setmetatable, type

local GUIDES_OPS = { ["add-tree"] = "create", ["remove-tree"] = "remove" }
local RENAMED = kit.expects_guides_ops and GUIDES_OPS or {}

-- The host compares the documents, and names their elements by number.
function editconfig(current, command, model, namespace, default_operation)
  local texts, nodes = {}, { {}, {}, {} }
  for index = 1, 3 do
    local document = select(index, current, command, model)
    if not kit.is_document(document) then
      fail("editconfig takes three XML documents")
    end
    texts[index] = dump(document:root(), nodes[index])
  end
  local plan, problem = system("xml.edit", texts[1], texts[2], texts[3],
    text(namespace, "the namespace"), text(default_operation or "merge", "the default operation"))
  if not plan or plan.error then
    return nil, problem or plan.error
  end
  local operations, configs, commands, models = plan.operations, nodes[1], nodes[2], nodes[3]
  for index = 1, #operations do
    local planned = operations[index]
    local operation = {
      op = RENAMED[planned[1]] or planned[1],
      command_node = commands[planned[2]],
      model_node = models[planned[3]],
      config_node = configs[planned[4]],
    }
    if planned[5] then
      operation.note = "replace"
    end
    operations[index] = operation
  end
  for _, number in ipairs(plan.cut) do
    commands[number]:delete()
  end
  return operations
end

-- A description's keys for each action.
local KEYS = {}
for _, action in ipairs({ "create", "remove", "replace" }) do
  KEYS[action] = {}
  for _, key in ipairs({ "before", "after", "skip", "mandatory" }) do
    KEYS[action][key] = action .. "_recurse_" .. key
  end
end

local ACTIONS = { ["add-tree"] = "create", ["remove-tree"] = "remove" }
ACTIONS.create, ACTIONS.remove = "create", "remove"
local NONE = {}

local function refusal(tag, name, namespace, problem)
  local msg = "<" .. name .. "> " .. problem
  return { msg = msg, tag = tag, info_badelem = name, info_badns = namespace }
end

local function holds(list, name)
  for index = 1, #list do
    if list[index] == name then
      return true
    end
  end
end

local recurse

-- The callback, between its two recursions. `old` is what a replacement takes away.
local function perform(description, action, node, operation, namespace, old)
  local keys, callback = KEYS[action], description[action]
  local before, after = description[keys.before], description[keys.after]
  local problem = before
    and recurse(description, before, old and old.config_node or node, operation, namespace)
  if problem then
    return problem
  elseif type(callback) ~= "function" then
    return callback
      or refusal("operation-not-supported", node:name(), namespace, "does not support " .. action)
  elseif old then
    problem = callback(node, operation, old)
  else
    problem = callback(node, operation)
  end
  return problem or after and recurse(description, after, node, operation, namespace)
end

-- The guide passes `enter` and `leave` the operation, and nuci only the two nodes. This is both.
local function step_into(child, operation)
  return setmetatable({ command_node = child, config_node = child }, { __index = operation })
end

function recurse(description, action, parent, operation, namespace)
  if action ~= "create" and action ~= "remove" then
    fail('a recursion is "create" or "remove"')
  end
  local keys, children = KEYS[action], description.children or NONE
  local skipped, mandatory = description[keys.skip] or NONE, description[keys.mandatory]
  local seen, child = mandatory and {}, parent:first_child()
  while child do
    local name, its_namespace = child:name()
    if its_namespace and its_namespace ~= namespace then
      return refusal("unknown-namespace", name, its_namespace, "is not in the model's namespace")
    elseif its_namespace and seen then
      seen[name] = true
    end
    if its_namespace and not holds(skipped, name) then
      local own = children[name]
      if not own then
        return refusal("unknown-element", name, namespace, "is not known here")
      end
      local step = (own.enter or own.leave) and step_into(child, operation)
      if own.enter then
        own.enter(step)
      end
      local problem = perform(own, action, child, operation, namespace)
      if problem then
        return problem
      elseif own.leave then
        own.leave(step)
      end
    end
    child = child:next()
  end
  for index = 1, mandatory and #mandatory or 0 do
    if not seen[mandatory[index]] then
      return refusal("data-missing", mandatory[index], namespace, "is missing")
    end
  end
end

-- In the guide a description's root stands for the top element, and in nuci for its parent.
local function stands_for(root, top)
  if root.create or root.remove or root.replace or root.enter or root.leave then
    return not (root.children or NONE)[top:name()] or root.create or root.remove or root.replace
  elseif (root.children or NONE)[top:name()] then
    return false
  end
  for child in top:iterate() do
    if (root.children or NONE)[child:name()] then
      return true
    end
  end
end

function applyops(operations, root)
  local entered, index, namespace = {}, 1, root.namespace
  local function description_of(node)
    local parent, name = entered[#entered], node:name()
    return not parent and stands_for(root, node) and root
      or ((parent or root).children or NONE)[name]
      or fail("applyops has no description of <" .. name .. ">")
  end
  while operations[index] do
    local operation = operations[index]
    local action, old = ACTIONS[operation.op], nil
    if action then
      local node = action == "create" and operation.command_node or operation.config_node
      local description = description_of(node)
      if action == "remove" and operation.note == "replace" and description.replace then
        index, action, old = index + 1, "replace", operation
        operation = operations[index]
        node = operation.command_node
      end
      if description.enter then
        description.enter(operation)
      end
      local problem = perform(description, action, node, operation, namespace, old)
      if description.leave then
        description.leave(operation)
      end
      if problem then
        return problem
      end
    elseif operation.op == "enter" then
      local description = description_of(operation.command_node)
      entered[#entered + 1] = description
      if description.enter then
        description.enter(operation)
      end
    elseif operation.op == "leave" then
      local description = table.remove(entered)
      if description.leave then
        description.leave(operation)
      end
    else
      fail("applyops does not know the operation " .. tostring(operation.op))
    end
    index = index + 1
  end
end
