--[[
  Stores the messages of one routing job. The ingress answers 250 to those that come back as 'ok'.

  Keys:       m:ID, c:ID, bytes, staged, incoming, index, threads:v1
  Arguments:  now, jobId, maxBytes, maxMessages, and messages: a list of
                id
                bytes         the size of the content that is not counted yet
                fieldsWritten how many fields of c:ID were written ahead, or 0 if the content comes along
                threadId
                snippet       the first words of its text, or ''
                reply         optional: see includes/admit-reply.lua
  Values:     four for each message: its metadata, its search text, its outline and its raw bytes
  Result:     {the shard's bytes, its unrouted messages, for each message 'ok' | 'full' | 'lost',
              or for a reply 'repeated' | 'limited'}
]]
--- @include usage
--- @include activity
--- @include admit-reply
local usedBytes, unrouted = readUsage()
local addedBytes, accepted, results = 0, 0, {}

local function store(message, metadata, searchText, parsed, raw)
  local id = message.id
  local record, content = base .. 'm:' .. id, base .. 'c:' .. id
  if call('EXISTS', record) == 1 then return 'ok' end
  local refusal = message.reply and refusalOf(message.reply)
  if refusal then return refusal end
  if usedBytes + message.bytes > args.maxBytes or unrouted >= args.maxMessages then return 'full' end

  if message.fieldsWritten == 0 then
    call('HSET', content, 'bytes', message.bytes, 'mail', parsed, '0', raw)
  elseif call('HLEN', content) - call('HEXISTS', content, 'bytes') == message.fieldsWritten then
    call('HINCRBY', content, 'bytes', message.bytes)
    call('ZREM', base .. 'staged', id)
  else
    return 'lost'
  end
  call('ZADD', base .. 'incoming', args.now, id)
  call('ZADD', base .. 'index', '0', id .. '\twaiting\t\t' .. searchText)
  call('HSET', record, 'head', metadata, 'state', 'waiting', 'content', '', 'job', args.jobId, 'thread', message.threadId)
  if (message.snippet or '') ~= '' then call('HSET', record, 'snippet', message.snippet) end
  call('ZADD', base .. 'threads:v1', '0', message.threadId .. ' ' .. id)
  if message.reply then noteReply(message.reply, record) end
  publishEvent(id, 'accepted')
  usedBytes, unrouted = usedBytes + message.bytes + UNROUTED_BYTES, unrouted + 1
  addedBytes, accepted = addedBytes + message.bytes, accepted + 1
  return 'ok'
end

for i, message in ipairs(args.messages) do
  local first = FIRST_VALUE + (i - 1) * 4
  results[i] = store(message, unpack(ARGV, first, first + 3))
end
if accepted > 0 then
  call('INCRBY', base .. 'bytes', addedBytes)
  countTraffic('accepted', accepted)
end
return {usedBytes, unrouted, results}
