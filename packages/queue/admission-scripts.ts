import { COUNT, EVEN_WHEN_FULL, FREE_CONTENT, script, UNINDEX } from './script';

export type Admitted = 'ok' | 'full' | 'lost';

const ROOM = `
local function hasRoom(bytes, maxBytes, maxMessages)
  if (tonumber(call('GET', base .. 'bytes')) or 0) + bytes > tonumber(maxBytes) then return false end
  local unrouted = call('ZCARD', base .. 'incoming')
  return unrouted < tonumber(maxMessages) or
    unrouted - call('LLEN', base .. 'inbox:active') < tonumber(maxMessages)
end
local function account(content, bytes)
  call('HINCRBY', content, 'bytes', bytes)
  call('INCRBY', base .. 'bytes', bytes)
end`;

export const hasRoom = script<0 | 1>('has-room', ROOM, `return hasRoom(1, ARGV[1], ARGV[2]) and 1 or 0`);

/** Stores one piece of a message that is still arriving. */
export const stage = script<Admitted>(
  'stage',
  ROOM,
  `local id, maxBytes, maxMessages, leaseEnd, index, piece = unpack(ARGV)
  local content = base .. 'c:' .. id
  if call('HEXISTS', content, index) == 1 then return 'ok' end
  if not hasRoom(#piece, maxBytes, maxMessages) then return 'full' end
  call('HSET', content, index, piece)
  account(content, #piece)
  call('ZADD', base .. 'staged', leaseEnd, id)
  return 'ok'`,
);

/** Stores a message. Its content's last `bytes` come as fields after the arguments, or were written just before. */
export const commit = script<Admitted>(
  'commit',
  ROOM,
  COUNT,
  `local id, maxBytes, maxMessages, now, head, words, bytes, fieldCount = unpack(ARGV, 1, 8)
  local message, content = base .. 'm:' .. id, base .. 'c:' .. id
  if call('EXISTS', message) == 1 then return 'ok' end
  if not hasRoom(tonumber(bytes), maxBytes, maxMessages) then return 'full' end

  if #ARGV > 8 then
    call('HSET', content, 'bytes', bytes, unpack(ARGV, 9))
    call('INCRBY', base .. 'bytes', bytes)
  elseif call('HLEN', content) - call('HEXISTS', content, 'bytes') == tonumber(fieldCount) then
    account(content, bytes)
    call('ZREM', base .. 'staged', id)
  else
    return 'lost'
  end
  call('HSET', message, 'head', head, 'state', 'waiting', 'content', '')
  call('ZADD', base .. 'incoming', now, id)
  call('ZADD', base .. 'index', 0, id .. '\\twaiting\\t\\t' .. words)
  count('accepted', now)
  call('PUBLISH', base .. 'events', id .. ' accepted')
  return 'ok'`,
);

/** Takes back a message that got no 250, unless a worker has routed it already. */
export const withdraw = script<null>(
  'withdraw',
  EVEN_WHEN_FULL,
  FREE_CONTENT,
  UNINDEX,
  `local id = ARGV[1]
  if call('ZREM', base .. 'incoming', id) == 0 and call('EXISTS', base .. 'm:' .. id) == 1 then return end
  call('ZREM', base .. 'staged', id)
  freeContent(id)
  unindex(id)
  call('DEL', base .. 'm:' .. id)`,
);

/** Frees the pieces that an ingress left when it died. */
export const freeAbandoned = script<number>(
  'free-abandoned',
  FREE_CONTENT,
  `local ids = call('ZRANGEBYSCORE', base .. 'staged', '-inf', ARGV[1], 'LIMIT', 0, 1000)
  for _, id in ipairs(ids) do
    call('ZREM', base .. 'staged', id)
    -- A write that was sent twice may have staged a message again after it was stored.
    if call('HGET', base .. 'm:' .. id, 'content') ~= '' then freeContent(id) end
  end
  return #ids`,
);
