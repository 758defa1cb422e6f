--[[
  Leases a destination's due deliveries to a worker: first those whose lease ran out, then the
  retries that have their turn, then first attempts, then other retries.

  Keys:       waiting:KEY, retrying:KEY, active:KEY, due, m:ID
  Arguments:  key, leaseMs
              limit         the most to claim in all
              firstAttempts the most first attempts, and
              retries       the most retries, that the circuit breakers allow
              retriesAhead  how many of those retries go before the first attempts
              newestFirst   whether to take the newest first attempts, and not the oldest
              overdueMs     what has been due for this long is claimed whatever the breakers allow
  Result:     a list of {delivery id, 'stalled' | 'overdue' | 'first' | 'retry'}
]]
--- @include schedule
allowWhenFull()
local key, now, claims = args.key, redisNow(), {}

-- A worker of version 0.1 changes a record without knowing the schedule.
local function isScheduledHere(deliveryId)
  local json = call('HGET', base .. 'm:' .. deliveryId:match('^[^_]*'), 'd:' .. deliveryId)
  local delivery = json and cjson.decode(json)
  return delivery and isPending(delivery.state) and scheduleKeyOf(delivery) == key
end

local function claim(kind, set, dueBy, most, newestFirst)
  local count = math.min(most, args.limit - #claims)
  if count <= 0 then return end
  local ids = newestFirst and call('ZREVRANGEBYSCORE', base .. set .. key, dueBy, '-inf', 'LIMIT', 0, count)
    or call('ZRANGEBYSCORE', base .. set .. key, '-inf', dueBy, 'LIMIT', 0, count)
  for _, deliveryId in ipairs(ids) do
    call('ZREM', base .. set .. key, deliveryId)
    if isScheduledHere(deliveryId) then
      call('ZADD', base .. 'active:' .. key, now + args.leaseMs, deliveryId)
      claims[#claims + 1] = {deliveryId, kind}
    end
  end
end

claim('stalled', 'active:', now, args.limit)
claim('retry', 'retrying:', now, args.retriesAhead)
claim('first', 'waiting:', now, args.firstAttempts, args.newestFirst)
claim('retry', 'retrying:', now, args.retries - args.retriesAhead)
claim('overdue', 'waiting:', now - args.overdueMs, args.limit)
claim('overdue', 'retrying:', now - args.overdueMs, args.limit)
updateDestination(key)
return claims
