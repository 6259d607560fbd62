-- For wrk. Arguments: a file of requests, and the milliseconds to pause between requests.
local requests, at, pause, threads = {}, 0, 0, {}
wrong = 0

function setup(thread) table.insert(threads, thread) end

function init(args)
  for line in io.lines(args[1]) do
    table.insert(requests, wrk.format("POST", "/lost", { ["Content-Type"] = "application/lost+xml" }, line))
  end
  math.randomseed(os.time())
  at, pause = math.random(#requests), tonumber(args[2])
  if pause > 0 then delay = function() return math.floor(math.random() * 2 * pause + 0.5) end end
end

function request()
  at = at % #requests + 1
  return requests[at]
end

-- The location's id begins as the right PSAP's host does. It is empty for a misspelt address.
-- It ends with the verdict that a validation must give.
function response(status, _, body)
  local host = body:match('<locationUsed id="([^"-]*)-')
  if host == "" or (not host and body:find("; similar: ", 1, true)) then return end
  local is_invalid = body:find("<invalid", 1, true) ~= nil
  local must_be_invalid = body:find('-invalid"', 1, true) ~= nil
  if status ~= 200 or not host or not body:find("<uri>sip:sos@" .. host, 1, true) or is_invalid ~= must_be_invalid then
    wrong = wrong + 1
  end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  print(string.format('{"rate": %f, "p99_ms": %f, "answers": %d, "failed": %d}', summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, summary.requests, failed))
end
