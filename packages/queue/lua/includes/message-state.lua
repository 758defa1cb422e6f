-- Derives a message's state from its deliveries, and decides what becomes of its content.
--- @include message
--- @include activity
local SEVERITY = {dropped = 1, delivered = 2, waiting = 3, retrying = 4, held = 5, dead = 6}

local function updateSearchLine(state, losesContent)
  local rules = '\1'
  for _, delivery in pairs(deliveries) do
    if delivery.ruleName ~= cjson.null then rules = rules .. delivery.ruleName .. '\1' end
  end
  changeSearchLine(id, function(line)
    local updated = id .. '\t' .. state .. '\t' .. rules .. '\t' .. line:match('^[^\t]*\t[^\t]*\t[^\t]*\t(.*)')
    return losesContent and withoutBody(updated) or updated
  end)
end

-- About what a record takes. The 250 bytes a field stand for Redis's overhead and the message's entries in sets.
local function sizeOf(values)
  local bytes = 0
  for name, value in pairs(values) do
    if name ~= 'recordBytes' then bytes = bytes + #value + 250 end
  end
  return bytes
end

-- The record of a message that is unfinished, or that a `store` action keeps, cannot be given up.
-- It stays in Redis when its content leaves, so it counts towards MAX_QUEUE_BYTES.
local function updateRecordBytes(isNeeded)
  local old, new = tonumber(fields.recordBytes) or 0, isNeeded and sizeOf(fields) or 0
  if new == old then return end
  call('INCRBY', base .. 'record-bytes', new - old)
  if new > 0 then call('HSET', record, 'recordBytes', new) else call('HDEL', record, 'recordBytes') end
end

-- A record whose content is still retained outlasts the history, and counts towards HISTORY_MAX_BYTES.
-- That of a stored message is counted already, and its score keeps it from being given up.
local function leaveHistory(oldId, finishedAt)
  if call('HEXISTS', base .. 'm:' .. oldId, 'content') == 0 then return deleteRecord(oldId) end
  local old = readRecord(oldId)
  local bytes = old.keepUntil and 0 or sizeOf(old)
  call('HSET', base .. 'm:' .. oldId, 'retainedBytes', bytes)
  call('INCRBY', base .. 'retained-bytes', bytes)
  call('ZADD', base .. 'retained', old.keepUntil and '+inf' or finishedAt, oldId)
end

local function trimHistory()
  local excess = math.min(call('ZCARD', base .. 'finished') - args.maxHistory, 10)
  if excess <= 0 then return end
  local oldest = call('ZPOPMIN', base .. 'finished', excess)
  for i = 1, #oldest, 2 do leaveHistory(oldest[i], oldest[i + 1]) end
end

local function keepContent(state)
  if isFinal(fields.state) then call('ZREM', base .. 'finished', id) end
  if fields.content == '' then
    -- ZADD LT would do this, but Redis 6.0 lacks it.
    local offloadAt = isParked(state) and args.now or args.now + args.holdMs
    local planned = tonumber(call('ZSCORE', base .. 'held', id))
    if not planned or offloadAt < planned then call('ZADD', base .. 'held', offloadAt, id) end
  elseif fields.content then
    call('ZADD', base .. 'shelved', '+inf', fields.content)
  end
end

local function finish(storedUntil, losesContent)
  local retainUntil = math.max(args.now + args.retentionMs, storedUntil or 0)
  if storedUntil then call('HSET', record, 'keepUntil', retainUntil) end
  if losesContent then
    discardContent(id, fields.content)
    call('HDEL', record, 'content', 'job', 'snippet')
  elseif fields.content == '' then
    call('ZADD', base .. 'held', args.now, id)
  elseif fields.content then
    call('ZADD', base .. 'shelved', retainUntil, fields.content)
  end
  call('ZADD', base .. 'finished', args.now, id)
  trimHistory()
end

local function updateMessageState()
  local state, storedUntil = 'dropped', nil
  for _, delivery in pairs(deliveries) do
    if (delivery.keepUntil or 0) > (storedUntil or args.now) and fields.content then storedUntil = delivery.keepUntil end
    if SEVERITY[delivery.state] > SEVERITY[state] then state = delivery.state end
  end
  if state ~= fields.state then call('HSET', record, 'state', state) end
  local losesContent = isFinal(state) and not storedUntil and (args.retentionMs == 0 or state == 'dropped')
  updateSearchLine(state, losesContent)
  if fields.retainedBytes then leaveRetained(id) end
  if fields.keepUntil then call('HDEL', record, 'keepUntil') end
  updateRecordBytes(storedUntil or not isFinal(state))
  publishEvent(id, state)
  if isFinal(state) then finish(storedUntil, losesContent) else keepContent(state) end
end
