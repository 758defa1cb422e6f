-- `openMessage` reads a message's record into `fields` and `deliveries`, for the functions that work on it.
--- @include content
local function readRecord(messageId)
  local values, listed = {}, call('HGETALL', base .. 'm:' .. messageId)
  for i = 1, #listed, 2 do values[listed[i]] = listed[i + 1] end
  return values
end

local id, record, fields, deliveries

local function openMessage(messageId)
  id, record, fields, deliveries = messageId, base .. 'm:' .. messageId, readRecord(messageId), {}
  for name, value in pairs(fields) do
    if name:sub(1, 2) == 'd:' then deliveries[name:sub(3)] = cjson.decode(value) end
  end
end

local function isFinal(state) return state == 'delivered' or state == 'dropped' end
local function isParked(state) return state == 'dead' or state == 'held' end
