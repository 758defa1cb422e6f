--[[
  Removes a message from Redis, and in the same step notes that its files are to be removed.

  Keys:       m:ID, c:ID, every set and total that counts the message, erasing, erasures, erased
  Arguments:  id, maxErased
              erasure  JSON that says where the files are
  Result:     none
]]
--- @include leave-sets
--- @include erased
allowWhenFull()
openMessage(args.id)
for _, delivery in pairs(deliveries) do leaveSets(delivery) end
updateChangedDestinations()
call('ZREM', base .. 'incoming', id)
call('ZREM', base .. 'finished', id)
discardContent(id, fields.content)
endRetention(id)
deleteRecord(id)

call('HSET', base .. 'erasures', id, args.erasure)
call('ZADD', base .. 'erasing', 0, id)
announceErased(id)
