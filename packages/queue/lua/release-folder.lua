--[[
  Decides whether a folder of content may be removed from the store.

  Keys:       m:ID, shelved, retained, and the totals of bytes
  Arguments:  id, folder, now
              claimMs  how far ahead a claim puts the folder's score
  Result:     1 if nothing needs the folder, and from then on no record points at it; else 0
]]
--- @include message
allowWhenFull()
openMessage(args.id)
-- The content is still in Redis, so a worker may be copying it to this folder.
if fields.content == '' then return 0 end
if fields.content ~= args.folder then return 1 end
if not isFinal(fields.state) then
  call('ZADD', base .. 'shelved', '+inf', args.folder)
  return 0
end
-- The retention may have begun, or begun again, since the folder was claimed.
local expiresAt = tonumber(fields.keepUntil or 0)
if expiresAt > args.now then
  call('ZADD', base .. 'shelved', expiresAt, args.folder)
  return 0
end
if tonumber(call('ZSCORE', base .. 'shelved', args.folder) or 0) > args.now + args.claimMs then return 0 end
endRetention(id)
return 1
