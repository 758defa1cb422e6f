/*
 * Every key of a shard starts with `PREFIX:{TAG}:`. The tag puts them all in one slot of a Cluster,
 * so that a script can change them together.
 *
 *   m:ID          hash    a message's record: head (its metadata), state, content (where that is), job,
 *                         uploaded, keepUntil, erasedFor, retainedBytes,
 *                         recordBytes, thread, hasReceipt, and d:DELIVERY for each delivery
 *   c:ID          hash    its content: mail (the outline), 0, 1, … (the raw chunks), bytes
 *   bytes         number  the sum of every content's `bytes`
 *   record-bytes  number  the sum of every record's `recordBytes`
 *   staged        zset    content whose message is still arriving, by the end of its lease
 *   incoming      zset    messages that are not routed yet, by time
 *   inbox:…               BullMQ's queue of routing jobs
 *   waiting:KEY, retrying:KEY, active:KEY, due     the delivery schedule: see lua/includes/schedule.lua
 *   labels        hash    the label of each destination that has a pending delivery or a dead letter
 *   held          zset    content in Redis, by when it is due to move to the store (not the `hold` action)
 *   shelved       zset    folders of content in the store, by when they expire
 *   dead          zset    dead letters, by time
 *   dead-counts   hash    their number, by destination
 *   on-hold       zset    deliveries that a `hold` action keeps, by time
 *   index         zset    a line of search text for each message, in order of id
 *   threads:v1    zset    "THREAD ID" for each message, in lexical order
 *   finished      zset    finished messages, by time
 *   retained      zset    those that have left `finished` while their content is kept, by time; stored ones last
 *   retained-bytes  number  the sum of every record's `retainedBytes`
 *   erasing, erasures, erased   erased messages whose files may remain: see messages/erasures.ts
 *   stats:HOUR    hash    traffic counts by minute
 *   watched       string  exists while a console listens for events
 *
 * Shard 0 also holds what all shards share:
 *
 *   shards        number  how many shards have been used
 *   controls      hash    the runtime config: the console's rules, settings and pauses, hasDomains, and their revision
 *   directory     hash    each domain and address that was made by API, by name
 *   domain-names, address-names   zsets of those names, for paging
 *   address-key   string  the id of the key that all addresses were last encrypted with
 *   processes     hash    what each process says of itself
 *   heartbeats    zset    those processes, by when they last spoke
 *   refused-mail, refused-clients   lists of the latest refusals
 *   acme:HOST:CA  string  the certificate that ingresses share: see shared-state/acme.ts
 *   event:SUBJECT, events-due       events for the app: see shared-state/app-events.ts
 *   api-keys      hash    key:ID (an API key's record) and used:ID (when it was last used)
 *   api-key-ids   zset    those ids, in order
 *   login:DIGEST  string  a login session of the console
 *   thread-links:v1, thread-link-order:v1   the threads of recent Message-IDs: see threads/threads.ts
 *   reply-receipt:v1:DIGEST, reply-count:v1:DIGEST   expiring strings: see threads/replies.ts
 *   pending, destinations, to-KEY:…   the schedule of version 0.1: see schedule/upgrade.ts
 *
 * In a Cluster, shards 1 to 3 also hold `shared-copy`, a hash: see shared-copy.ts.
 *
 * The channels are `events` (a message's id and state), `controls`, `refusals` and `revoked` (an API key's id),
 * named like shard 0's keys.
 */
import { v7 as uuidv7 } from 'uuid';

const SLOTS = 16_384;
/** How far a shard's slot may lie from its ideal place. Changing this would rename every shard. */
const SLOT_TOLERANCE = 64;

/**
 * A shard's hash tag. Shard 0 has the prefix itself. Shard 1 lies half of all slots further on, shards 2
 * and 3 a quarter and three quarters, and so on, so that any number of shards is spread evenly.
 */
export function hashTagOf(prefix: string, shard: number): string {
  if (shard === 0) return prefix;
  const fraction = [...shard.toString(2)].reduce((sum, bit) => (sum + Number(bit)) / 2, 0);
  const idealSlot = slotOf(prefix) + fraction * SLOTS;
  for (let n = 0; ; n++) {
    const tag = `${prefix}-${shard}-${n}`;
    if ((slotOf(tag) - idealSlot + 2 * SLOTS) % SLOTS < SLOT_TOLERANCE) return tag;
  }
}

/** The slot of a hash tag: its CRC-16/XMODEM, as the Cluster specification defines it. */
export function slotOf(tag: string): number {
  let crc = 0;
  for (const byte of Buffer.from(tag)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc % SLOTS;
}

const VERSION_DIGIT = 14;

/** Ids sort by time. Shard 0 has UUIDs of version 7. Any other has version 8, and its number in the last byte. */
export function newMessageId(shard: number): string {
  const id = uuidv7();
  if (shard === 0) return id;
  return `${id.slice(0, VERSION_DIGIT)}8${id.slice(VERSION_DIGIT + 1, -2)}${shard.toString(16).padStart(2, '0')}`;
}

export function shardNumberOf(messageId: string): number {
  return (messageId[VERSION_DIGIT] === '8' && parseInt(messageId.slice(34, 36), 16)) || 0;
}
