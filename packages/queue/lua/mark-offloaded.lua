--[[
  Frees a message's content in Redis, now that the store has it.

  Keys:       m:ID, c:ID, bytes, held, shelved
  Arguments:  id, folder, retainUntil
              isShared      every process can read the folder, which an unfinished message needs
              consolesRead  the consoles can, which is enough for what a `store` action keeps
  Result:     none
]]
--- @include message
allowWhenFull()
openMessage(args.id)
if fields.content == args.folder then return end
local isReadable = args.isShared or (isFinal(fields.state) and (args.consolesRead or not fields.keepUntil))
if fields.content ~= '' or not isReadable then
  -- The message no longer needs this copy, so the copy expires at once.
  call('ZADD', base .. 'shelved', 0, args.folder)
  if not fields.head then call('ZADD', base .. 'erasing', 'XX', 0, id) end
  return
end
freeContent(id)
call('HSET', record, 'content', args.folder)
call('ZADD', base .. 'shelved', isFinal(fields.state) and (fields.keepUntil or args.retainUntil) or '+inf', args.folder)
