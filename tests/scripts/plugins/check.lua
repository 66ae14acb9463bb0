-- What the checks of the plugin dialect share. Each runs as its script loads.

local check = {}

local function show(value)
  if type(value) ~= "table" or getmetatable(value) then
    return type(value) == "string" and ("%q"):format(value) or tostring(value)
  end
  local parts = {}
  for key, item in pairs(value) do
    parts[#parts + 1] = tostring(key) .. "=" .. show(item)
  end
  table.sort(parts)
  return "{" .. table.concat(parts, ", ") .. "}"
end

-- Plain tables are compared by content.
function check.same(found, expected)
  if show(found) ~= show(expected) then
    error("found " .. show(found) .. ", expected " .. show(expected), 2)
  end
end

function check.raises(part, work, ...)
  local has_returned, problem = pcall(work, ...)
  if has_returned or not tostring(problem):find(part, 1, true) then
    error("expected an error with " .. part .. ", found " .. tostring(problem), 2)
  end
end

-- An error table without its wording.
function check.refusal(problem)
  assert(type(problem.msg) == "string")
  return { problem.tag, problem.info_badelem or false, problem.info_badns or false }
end

-- The operations of an edit of shelf.yin, whose top element is left out of `current` and `config`.
function check.operations(current, config, default_operation)
  local shelf = datastore("shelf.yin")
  shelf.model, shelf.model_ns = xmlwrap.read_file("shelf.yin"), "urn:shelf"
  local function whole(xml)
    local base = "urn:ietf:params:xml:ns:netconf:base:1.0"
    return xml and ("<shelf xmlns='urn:shelf' xmlns:nc='%s'>%s</shelf>"):format(base, xml) or ""
  end
  function shelf.get_config()
    return '<?xml version="1.0"?>\n' .. whole(current)
  end
  return shelf:edit_config_ops(whole(config), default_operation or "notset", "notset")
end

return check
