-- nuci's datastore objects, and the hooks through which the host reaches those that are registered.

local kit = ...
local system, fail, text, utf8 = kit.system, kit.fail, kit.text, kit.utf8
local read_memory, strip_declaration = xmlwrap.read_memory, kit.strip_declaration
local pcall, type, ipairs = pcall, type, ipairs

local ERROR_KEYS = {
  "msg", "type", "tag", "severity", "app_tag", "path",
  "info_badattr", "info_badelem", "info_badns", "info_sid",
}

for _, library in ipairs({
  "datastore", "nutils", "editconfig", "commits", "cert", "tableutils", "xmltree",
}) do
  package.loaded[library] = true
end
package.loaded.xmlwrap = xmlwrap

local defaults = {}

function defaults.get()
  return ""
end

defaults.get_config = defaults.get

function defaults.set_config() end

function defaults.call()
  return nil, "this datastore has no RPCs"
end

function defaults:user_rpc(_, request)
  return self:call(request)
end

function defaults:schedule_commit(commit)
  table.insert(self.scheduled_commits, commit)
end

function defaults:commit()
  for _, commit in ipairs(self.scheduled_commits) do
    local problem = commit()
    -- Such a function often ends in `return cursor:commit(...)`, whose `true` is no error.
    if type(problem) == "string" or type(problem) == "table" then
      return problem
    end
  end
  self.scheduled_commits = {}
end

function defaults:rollback()
  self.scheduled_commits = {}
end

local function wrapped(xml, what)
  return read_memory("<data>" .. strip_declaration(text(xml, what)) .. "</data>")
end

function defaults:edit_config_ops(config, default_operation, error_option)
  local xml, problem = self:get_config()
  if problem ~= nil then
    return nil, problem
  end
  local current = wrapped(xml or "", "what get_config gives")
  local command = wrapped(config, "the configuration")
  local operations, refusal =
    editconfig(current, command, self.model, self.model_ns, default_operation, error_option)
  return operations, refusal, current, command
end

function datastore(model_file)
  local made = { model_file = model_file, scheduled_commits = {} }
  for name, method in pairs(defaults) do
    made[name] = method
  end
  return made
end

-- In the order of their registration, and by namespace.
local registered, by_namespace, models = {}, {}, {}

function register_datastore_provider(...)
  local provider = ...
  if select("#", ...) ~= 1 or type(provider) ~= "table" then
    fail("register_datastore_provider takes exactly one datastore")
  end
  local file = system("file.model", text(provider.model_file, "model_file"))
  kit.model_texts[file.path] = file.text
  local model, namespace = xmlwrap.read_file(file.path), nil
  for statement in model:root():iterate() do
    namespace = namespace or statement:name() == "namespace" and statement:attribute("uri")
  end
  if not namespace then
    fail(provider.model_file .. " has no <namespace uri=...>")
  elseif by_namespace[namespace] then
    fail("a datastore for " .. namespace .. " is registered already")
  end
  provider.model_path, provider.model, provider.model_ns = file.path, model, namespace
  provider.model_name = model:root():attribute("name")
  registered[#registered + 1], by_namespace[namespace] = provider, provider
  models[#models + 1] = utf8(file.text)
end

local function as_text(value)
  return (type(value) == "string" or type(value) == "number") and utf8(text(value)) or nil
end

-- A hook's results, for an error in any of the forms that a plugin may give it.
local function failure(problem)
  if type(problem) ~= "table" then
    return { error = { msg = as_text(problem) or "the plugin's error is not text or a table" } }
  end
  local fields = {}
  for _, key in ipairs(ERROR_KEYS) do
    fields[key] = as_text(problem[key])
  end
  return { error = fields }
end

local function invoke(provider, method, ...)
  local found = provider[method] or defaults[method]
  return found(provider, ...)
end

local function data(has_returned, xml, problem)
  if not has_returned then
    return failure(xml)
  elseif problem ~= nil then
    return failure(problem)
  end
  return xml == nil and {} or as_text(xml) and { xml = as_text(xml) }
    or failure("the plugin gave a " .. type(xml) .. " in place of XML")
end

local hooks = {}

function hooks.models()
  return { models = models }
end

function hooks.get(namespace)
  return data(pcall(invoke, by_namespace[namespace], "get"))
end

function hooks.get_config(namespace)
  return data(pcall(invoke, by_namespace[namespace], "get_config"))
end

function hooks.user_rpc(namespace, name, request)
  return data(pcall(invoke, by_namespace[namespace], "user_rpc", name, request))
end

function hooks.set_config(namespace, config, default_operation, error_option)
  local has_returned, first, second =
    pcall(invoke, by_namespace[namespace], "set_config", config, default_operation, error_option)
  if has_returned and not first and second ~= nil then
    return failure(second)
  end
  return has_returned and first == nil and {} or failure(first)
end

-- `commit` or `rollback` of one datastore. `true` is no error here.
local function conclude(provider, method)
  local has_returned, first, second = pcall(invoke, provider, method)
  if not has_returned or first and first ~= true then
    return failure(first)
  end
  return not first and second ~= nil and failure(second) or nil
end

function hooks.commit()
  for index = #registered, 1, -1 do
    local failed = conclude(registered[index], "commit")
    if failed then
      return failed
    end
  end
  return {}
end

function hooks.rollback()
  local first_failure
  for index = #registered, 1, -1 do
    first_failure = conclude(registered[index], "rollback") or first_failure
  end
  return first_failure or {}
end

function hooks.commit_hooks(success, down_to)
  local problem, upcoming = kit.run_hooks(success, down_to)
  -- The host ends every chain with this.
  if down_to == -math.huge and not (success and problem) then
    kit.clear_hooks()
  end
  return problem and failure(problem) or { next = upcoming }
end

return hooks
