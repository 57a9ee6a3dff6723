-- Posts the first argument, and counts the answers whose length is not the second.
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(arguments)
  wrk.method, wrk.body = "POST", arguments[1]
  length, wrong = tonumber(arguments[2]), 0
end

function response(status, _, body)
  if status ~= 200 or #body ~= length then
    wrong = wrong + 1
  end
end

function done(summary)
  local errors = summary.errors
  local total = errors.connect + errors.read + errors.write + errors.timeout
  for _, thread in ipairs(threads) do
    total = total + thread:get("wrong")
  end
  print("wrong answers: " .. total)
end
