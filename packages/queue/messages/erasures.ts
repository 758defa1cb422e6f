/*
 * Erasing a message is one atomic step in Redis, which also leaves two notes for the workers:
 *
 *   erasing, erasures   One worker removes the files from the bucket. An upload may have been under way, and its
 *                       worker may have died since, so this pass is repeated at growing intervals for an hour.
 *   erased              Every worker removes the files from its own disk, whenever it next runs.
 */
import { splitAddress } from '#util';
import type { RedisConnection } from '../redis/connection';
import { Script } from '../redis/script';
import type { Shard } from '../redis/shard';
import { claimDue } from './claim-due';
import type { Messages } from './messages';
import { FORMAT_VERSION, isFinal, type Delivery, type Message } from './records';

const eraseMessage = new Script<{ id: string; erasure: string; maxErased: number }>('erase-message');
const eraseForDomains = new Script<{ id: string; before: string; after: string }, 0 | 1>('erase-for-domains');
const endPass = new Script<{ id: string; nextAt?: number; maxErased: number }>('end-erasure-pass');

/** No upload takes this long. */
const LAST_PASS_AFTER_MS = 3_600_000;
const INTERVAL_GROWTH = 4;
/** The most ids that all shards together keep for workers that are off. */
const MAX_ERASED = 1_000_000;
const IDS_AT_ONCE = 10_000;

/** What is needed to find the files of a message whose record is gone. */
export interface Erasure {
  v: number;
  id: string;
  erasedAt: number;
  attachments: number;
  /** The folders that the record named. They differ from today's if S3_PREFIX has changed. */
  attachmentFolder?: string;
  contentFolder?: string;
}

/** Whether a delivery is only for recipients in these domains. One for the whole message never is. */
export function isErasedFor({ recipient, remaining }: Delivery, domains: string[] = []): boolean {
  const recipients = recipient === undefined ? remaining : [recipient];
  return recipients?.every((address) => domains.includes(splitAddress(address).domain)) ?? false;
}

export function droppedByErasure(delivery: Delivery): Delivery {
  const cleared = { nextAt: undefined, reason: undefined, needsRouting: undefined, keepUntil: undefined };
  return { ...delivery, ...cleared, state: 'dropped', log: [] };
}

export class Erasures {
  /** For each shard, the score in `erased` up to which this process has cleaned its disk. */
  private readonly cleanedUpTo = new Map<Shard, string>();

  constructor(
    private readonly redis: RedisConnection,
    private readonly messages: Messages,
  ) {}

  /** Removes the message and its deliveries from Redis. The workers remove its files. */
  erase({ head, content, uploaded }: Message): Promise<Erasure> {
    // A worker that cannot read a body attaches the raw message, which the ingress has not counted.
    const attachments = Math.max(head.attachments, uploaded?.count ?? 0);
    const contentFolder = content?.in === 'store' ? content.folder : undefined;
    return this.start({ id: head.id, attachments, attachmentFolder: uploaded?.folder, contentFolder });
  }

  /**
   * Erases a message for the recipients in some domains. While it has a recipient elsewhere who has not erased it,
   * only their deliveries end, and the result is undefined. For its last recipients, all of it is erased.
   */
  async eraseFor(id: string, domains: readonly string[]): Promise<Erasure | undefined> {
    const shard = this.redis.shardOf(id);
    // Two customers may erase at once, and one of them must find that it is the last.
    for (let message = await this.messages.get(id); message; message = await this.messages.get(id)) {
      const before = message.erasedFor ?? [];
      const all = [...new Set(message.head.envelope.to.map((address) => splitAddress(address).domain))];
      const after = all.filter((domain) => domains.includes(domain) || before.includes(domain));
      if (after.length === all.length) return this.erase(message);

      const ended = message.deliveries
        .filter((one) => isErasedFor(one, after) && (!isFinal(one.state) || one.keepUntil))
        .map((one): Delivery => ({ ...droppedByErasure(one), round: one.round + 1 }));
      if (ended.length > 0) await this.messages.save(id, ended);
      if (await shard.run(eraseForDomains, { id, before: before.join(' '), after: after.join(' ') })) break;
    }
    return undefined;
  }

  /** For a message that has left the history, whose attachments may still be in the store. */
  eraseFiles(id: string, attachments: number): Promise<Erasure> {
    return this.start({ id, attachments });
  }

  async isErased(id: string): Promise<boolean> {
    const shard = this.redis.shardOf(id);
    return (await shard.withTimeout(() => shard.client.zscore(shard.key('erased'), id))) !== null;
  }

  /** Ids of erased messages that are due for a pass. */
  claim(limit: number): Promise<string[]> {
    return claimDue(this.redis, 'erasing', limit, Date.now());
  }

  /** Calls `remove`, and plans the next pass. If `remove` fails, the erasure comes up again when its claim ends. */
  async runPass(id: string, remove: (erasure: Erasure) => Promise<void>): Promise<void> {
    const shard = this.redis.shardOf(id);
    const json = await shard.client.hget(shard.key('erasures'), id);
    // Another worker has made the last pass meanwhile.
    if (!json) return;
    const erasure = JSON.parse(json) as Erasure;
    if (erasure.v > FORMAT_VERSION)
      throw new Error(`Message ${id} was erased by a newer Postern. Upgrade this one.`);
    const ageMs = Date.now() - erasure.erasedAt;
    await remove(erasure);
    const waitMs = Math.max(this.redis.settings.REDIS_LEASE_MS, INTERVAL_GROWTH * ageMs);
    const nextAt = ageMs < LAST_PASS_AFTER_MS ? Date.now() + Math.min(waitMs, LAST_PASS_AFTER_MS) : undefined;
    await shard.run(endPass, { id, nextAt, maxErased: this.maxErased });
  }

  /** Calls `clean` with ids that it has not yet dealt with, if there are any. After a start, that is all ids. */
  async forNewlyErased(clean: (ids: Set<string>) => Promise<void>): Promise<void> {
    const { answers } = await this.redis.askShards(async (shard) => {
      const from = `(${this.cleanedUpTo.get(shard) ?? 0}`;
      const listed = await shard.withTimeout(() =>
        shard.client.zrangebyscore(shard.key('erased'), from, '+inf', 'WITHSCORES', 'LIMIT', 0, IDS_AT_ONCE),
      );
      return { shard, ids: listed.filter((_, i) => i % 2 === 0), lastScore: listed.at(-1) };
    });
    const ids = new Set(answers.flatMap((answer) => answer.ids));
    if (ids.size > 0) await clean(ids);
    for (const { shard, lastScore } of answers) if (lastScore) this.cleanedUpTo.set(shard, lastScore);
  }

  private async start(files: Omit<Erasure, 'v' | 'erasedAt'>): Promise<Erasure> {
    const erasure = { v: FORMAT_VERSION, erasedAt: Date.now(), ...files };
    const shard = this.redis.shardOf(files.id);
    const args = { id: files.id, erasure: JSON.stringify(erasure), maxErased: this.maxErased };
    await shard.withTimeout(() => shard.run(eraseMessage, args));
    return erasure;
  }

  private get maxErased(): number {
    return Math.ceil(MAX_ERASED / this.redis.shards.length);
  }
}
