--[[
  Stores deliveries of several messages and schedules those that are pending. Nothing else runs meanwhile.

  Keys:       m:ID, c:ID, incoming, the schedule, dead, dead-counts, on-hold, and the messages' other sets
  Arguments:  now, retentionMs, maxHistory, holdMs, leaseMs, and saves: a list of
                id            the message's
                count         how many of the values are its deliveries
                mayAdd        whether deliveries that the message does not have yet are stored
                needsContent  whether to store nothing once the content is gone
                claimed       optional: ids of deliveries that the caller attempts now, under a lease
                entry         optional: the member of `incoming` that is routed now
                uploaded      optional: JSON that says where the attachments are
  Values:     the deliveries, as JSON
  Result:     for each save: 0 if the message, or content that is needed, is gone; else 1; or an error's
              text. If every save fails, as for a user who lacks a right, so does the script.
]]
--- @include message-state
--- @include leave-sets
allowWhenFull()

-- An attempt that was taken over, or that a replay has passed, must not undo what came after it.
local function isOutdated(new, old)
  if old.round ~= new.round then return old.round > new.round end
  return isFinal(old.state) or (isParked(old.state) and not isFinal(new.state))
end

local function joinSets(new, isClaimed)
  if isFinal(new.state) then return end
  if new.state == 'held' then return call('ZADD', base .. 'on-hold', args.now, new.id) end
  local key = scheduleKeyOf(new)
  changedDestinations[key] = true
  if not new.needsRouting then call('HSET', base .. 'labels', key, new.destination.label) end
  if new.state == 'dead' then
    call('ZADD', base .. 'dead', args.now, new.id)
    call('HINCRBY', base .. 'dead-counts', key, 1)
  elseif isClaimed then
    call('ZADD', base .. 'active:' .. key, redisNow() + args.leaseMs, new.id)
  else
    local waitMs = math.max(0, (new.nextAt or 0) - args.now)
    call('ZADD', base .. new.state .. ':' .. key, redisNow() + waitMs, new.id)
  end
end

local OUTCOMES = {delivered = 'delivered', retrying = 'failed', dead = 'failed'}

local function saveDelivery(json, mayAdd, claimed)
  local new = cjson.decode(json)
  local old = deliveries[new.id]
  if (old and isOutdated(new, old)) or not (old or mayAdd) then return false end
  if old then leaveSets(old) end
  joinSets(new, claimed[new.id])
  local outcome = new.attempts > (old and old.attempts or 0) and OUTCOMES[new.state]
  if outcome then countTraffic(outcome, 1) end
  call('HSET', record, 'd:' .. new.id, json)
  fields['d:' .. new.id], deliveries[new.id] = json, new
  return true
end

local function saveMessage(save, firstValue)
  openMessage(save.id)
  -- The routing job found no message, but a commit that was sent again has stored it since. It stays unrouted.
  if save.count == 0 and fields.content and not next(deliveries) then return 1 end
  if save.entry then call('ZREM', base .. 'incoming', save.entry) end
  -- If the message was erased during the attempt, the attempt may have stored files since.
  if not fields.head then call('ZADD', base .. 'erasing', 'XX', 0, id) end
  if not fields.head or (save.needsContent and not fields.content) then return 0 end
  if save.uploaded and save.uploaded ~= fields.uploaded then call('HSET', record, 'uploaded', save.uploaded) end

  local claimed, hasChanged = {}, false
  for _, deliveryId in ipairs(save.claimed or {}) do claimed[deliveryId] = true end
  for i = firstValue, firstValue + save.count - 1 do
    hasChanged = saveDelivery(ARGV[i], save.mayAdd, claimed) or hasChanged
  end
  updateChangedDestinations()
  if hasChanged then updateMessageState() end
  return 1
end

local results, failures, firstValue = {}, 0, FIRST_VALUE
for i, save in ipairs(args.saves) do
  -- A damaged record must not keep the other messages from being saved.
  local hasRun, result = pcall(saveMessage, save, firstValue)
  if not hasRun then
    -- The error of a command is a table in some versions of Redis, and a text in others.
    result, failures = tostring(type(result) == 'table' and result.err or result), failures + 1
  end
  results[i], firstValue = result, firstValue + save.count
end
return failures == #results and redis.error_reply(results[1]) or results
