--[[
  Frees the content of a finished message that is still in Redis, unless a `store` action still keeps it.

  Keys:       m:ID, c:ID, held, retained, and the totals of bytes
  Arguments:  id, now
  Result:     none
]]
--- @include message
allowWhenFull()
openMessage(args.id)
if fields.content ~= '' or not isFinal(fields.state) or tonumber(fields.keepUntil or 0) > args.now then return end
endRetention(id)
