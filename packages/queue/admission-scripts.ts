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

/** Stores a message with the pieces that were not staged. */
export const commit = script<Admitted>(
  'commit',
  ROOM,
  COUNT,
  `local id, maxBytes, maxMessages, now, head, mail, words, staged = unpack(ARGV, 1, 8)
  local message, content = base .. 'm:' .. id, base .. 'c:' .. id
  if call('EXISTS', message) == 1 then return 'ok' end
  staged = tonumber(staged)
  if staged > 0 and call('HLEN', content) ~= staged + 1 then return 'lost' end

  local fields, bytes = {'mail', mail}, #mail
  for i = 9, #ARGV do
    fields[#fields + 1] = staged + i - 9
    fields[#fields + 1] = ARGV[i]
    bytes = bytes + #ARGV[i]
  end
  if not hasRoom(bytes, maxBytes, maxMessages) then return 'full' end

  call('HSET', content, unpack(fields))
  account(content, bytes)
  if staged > 0 then call('ZREM', base .. 'staged', id) end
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
  if call('ZREM', base .. 'staged', id) + call('ZREM', base .. 'incoming', id) == 0 then return end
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
    freeContent(id)
  end
  return #ids`,
);
