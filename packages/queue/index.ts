/*
 * The only code that knows Redis and BullMQ.
 *
 *   enqueue/       spools a message, and commits it together with a BullMQ job that has it routed
 *   schedule/      the pending deliveries, by destination and due time, which workers lease
 *   messages/      records and their state, dead letters and held mail, search, content that leaves Redis, erasure
 *   directory/     the domains and addresses that were made by API
 *   threads/       which messages belong together, and the way in for our replies
 *   shared-state/  what processes share: runtime config, presence, logins, limits
 *   redis/         the connection, shards, and the names of all keys (keys.ts)
 *   lua/           every change that must be atomic
 *
 * A message and all that belongs to it live in one shard, which its id names. Counts and searches ask all shards.
 * Shard 0 also holds what is shared, such as rules, addresses and API keys.
 *
 * The schedule is three sorted sets for each destination, and not a BullMQ queue. A queue would need a
 * connection for each destination, and its job could not be written in the same step as the delivery's record.
 *
 * How it fails: a caller that cannot wait gets a QueueUnavailableError within seconds, and the ingress turns
 * that into 451. A worker's writes wait until Redis is back, but fail when one master of a Cluster is away.
 * Any command may be sent twice, so every script gives the same state when it runs again. Work that failed,
 * or that a dead process held, comes back when its lease runs out.
 */
export type { Directory } from './directory/directory';
export { domainOf, type Address, type Domain } from './directory/records';
export type { Arrival, Enqueuer } from './enqueue/enqueuer';
export type { MessageSpool } from './enqueue/message-spool';
export {
  consumeRoutingJobs,
  hasOtherJob,
  requeueOrphans,
  type Consumer,
  type RoutingJob,
} from './enqueue/routing-jobs';
export { testQueue } from './enqueue/self-test';
export { ContentMovedError } from './messages/chunks';
export type { ContentOffload } from './messages/content-offload';
export { readCounts, type QueueCounts } from './messages/counts';
export { droppedByErasure, isErasedFor, type Erasure, type Erasures } from './messages/erasures';
export type { SaveOptions } from './messages/delivery-writer';
export type { Messages } from './messages/messages';
export type { Parked, ParkedDeliveries, ParkedSelection } from './messages/parked';
export { selectPending, type Pending } from './messages/pending';
export { DEAD_REASONS, isFinal, isPending, messageIdOf, ROUTING, scheduleKeyOf } from './messages/records';
export type * from './messages/records';
export { countMessages, findAllMessages, searchMessages, type Search } from './messages/search';
export { searchForm } from './messages/search-text';
export { readTraffic } from './messages/traffic';
export { openQueue, type Queue } from './open';
export type { RedisConnection } from './redis/connection';
export { examineDurability, fewestReplicas, warnOfDurabilityRisks } from './redis/durability';
export { QueueUnavailableError } from './redis/errors';
export { describeShards, type Shard } from './redis/shard';
export { subscribe } from './redis/subscription';
export { PAGE_SIZE, type Allowance, type Claim, type Lease, type Schedule } from './schedule/schedule';
export { adoptOldDeliveries } from './schedule/upgrade';
export { AcmeStore, type AcmeChallenge, type AcmeRecord } from './shared-state/acme';
export type { AppEvents, ClaimedEvent } from './shared-state/app-events';
export { ApiKeys, type ApiKey, type StoredApiKey } from './shared-state/api-keys';
export { Heartbeat } from './shared-state/heartbeat';
export { Logins } from './shared-state/logins';
export { decodePauses, isPaused, setPaused, type Pause } from './shared-state/pauses';
export { HEARTBEAT_MS, readProcesses, type Presence, type RecentAttempts } from './shared-state/presence';
export { RateLimit } from './shared-state/rate-limit';
export { readRefusals, RefusalLog, type RefusalRecord } from './shared-state/refusals';
export {
  changeRuntimeConfig,
  readLastKnownConfig,
  readRuntimeConfig,
  type RuntimeConfig,
} from './shared-state/runtime-config';
export { Replies, REPLY_RULE } from './threads/replies';
export { replyHeadersOf, type ReplyHeaders } from './threads/reply-headers';
export { threadMembers } from './threads/threads';
