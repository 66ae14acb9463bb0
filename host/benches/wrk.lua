-- For wrk: posts the file that it is given, if any, and reports in JSON.
function init(args)
  if args[1] then
    wrk.method, wrk.body = "POST", io.open(args[1], "rb"):read("*a")
    wrk.headers["Content-Type"] = "application/json"
  end
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('{"rate": %f, "p99": %f, "refused": %d, "lost": %d}',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e3, errors.status,
    errors.connect + errors.read + errors.write + errors.timeout))
end
