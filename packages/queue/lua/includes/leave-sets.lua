-- Takes a delivery out of the set that its state put it in. The caller then runs `updateChangedDestinations`.
--- @include message
--- @include schedule
local changedDestinations = {}

local function updateChangedDestinations()
  for key in pairs(changedDestinations) do updateDestination(key) end
  changedDestinations = {}
end

local function leaveSets(old)
  if isFinal(old.state) then return end
  if old.state == 'held' then return call('ZREM', base .. 'on-hold', old.id) end
  local key = scheduleKeyOf(old)
  changedDestinations[key] = true
  if old.state == 'dead' then
    call('ZREM', base .. 'dead', old.id)
    if call('HINCRBY', base .. 'dead-counts', key, -1) <= 0 then call('HDEL', base .. 'dead-counts', key) end
  else
    for _, set in ipairs(SETS) do call('ZREM', base .. set .. key, old.id) end
  end
end
