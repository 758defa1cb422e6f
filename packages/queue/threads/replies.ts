/*
 * A reply is stored as a message of its own, with `answers` in its metadata, and so has the same promise,
 * retries and history as any other. A worker gives it one delivery, by SMTP, and never shows it to the rules.
 *
 * All replies lie in shard 0. One script can then check the Idempotency-Key and the rate limits and store
 * the reply, so that neither a crash nor two requests at once can send it twice.
 */
import { parseOutline } from '#mail';
import { splitAddress } from '#util';
import type { Enqueuer } from '../enqueue/enqueuer';
import type { RedisConnection } from '../redis/connection';
import { QueueUnavailableError } from '../redis/errors';
import { ReplyRefusedError, type ReplyAdmission } from './admission';
import { digestOf } from './threads';

export interface NewReply {
  /** The id of the message that it answers. */
  answers: string;
  threadId: string;
  from: string;
  to: string[];
  /** `request` is all that the caller asked for. The same key with another request is a conflict. */
  idempotency?: { key: string; request: string };
  /** Makes the raw message, given the id that it will have. */
  compose(id: string): Promise<Buffer>;
}

export type ReplyResult =
  | { outcome: 'queued' | 'repeated'; id: string }
  | { outcome: 'conflict' }
  | { outcome: 'limited'; retryAfterMs: number };

/** The rule name that a reply's delivery has. */
export const REPLY_RULE = '(reply)';

const HOUR_MS = 3_600_000;
const RECEIPT_MS = 24 * HOUR_MS;
const NO_CONNECTION = { remoteAddress: null, helo: null, tls: false, user: null };

export class Replies {
  constructor(
    private readonly redis: RedisConnection,
    private readonly enqueuer: Enqueuer,
  ) {}

  async enqueue(reply: NewReply): Promise<ReplyResult> {
    const { answers, threadId, from, to } = reply;
    const arrival = {
      answers,
      threadId,
      envelope: { from, to, ...NO_CONNECTION },
      auth: null,
      trusted: true,
    };
    const limits = this.limitsOf(reply);
    const receipt = reply.idempotency && {
      key: `reply-receipt:v1:${digestOf(answers, reply.idempotency.key)}`,
      request: digestOf(reply.idempotency.request),
    };
    try {
      return await this.enqueuer.withSpool(async (spool) => {
        await spool.writeAll(await reply.compose(spool.id));
        await this.enqueuer.commit(spool, await parseOutline(spool.source()), arrival, {
          limits,
          receipt: receipt && { key: receipt.key, value: `${spool.id} ${receipt.request}`, ms: RECEIPT_MS },
        });
        return { outcome: 'queued', id: spool.id };
      }, this.redis.home);
    } catch (error) {
      if (!(error instanceof ReplyRefusedError)) throw error;
      if (receipt && error.refusal === 'repeated') return this.earlierResult(receipt.key, receipt.request);
      return { outcome: 'limited', retryAfterMs: await this.timeUntilAllowed(limits) };
    }
  }

  /**
   * A robot may start a new thread with each answer, or write from a new address, so both are counted.
   * Each of our domains has its own counters, so that no customer can use up or observe another's.
   */
  private limitsOf({ threadId, from, to }: NewReply): ReplyAdmission['limits'] {
    const { REPLY_MAX_PER_THREAD, REPLY_MAX_PER_RECIPIENT } = this.redis.settings;
    const limit = (name: string, max: number): ReplyAdmission['limits'][number] => ({
      key: `reply-count:v1:${digestOf(splitAddress(from).domain, name)}`,
      max,
      ms: HOUR_MS,
    });
    const mailboxes = to.map(splitAddress).map(({ local, domain }) => `${local.split('+')[0]}@${domain}`);
    return [
      limit(threadId, REPLY_MAX_PER_THREAD),
      ...[...new Set(mailboxes)].map((mailbox) => limit(mailbox, REPLY_MAX_PER_RECIPIENT)),
    ];
  }

  private async earlierResult(key: string, request: string): Promise<ReplyResult> {
    const { home } = this.redis;
    const [id, earlier] = (await home.withTimeout(() => home.client.get(home.key(key))))?.split(' ') ?? [];
    if (!id) throw new QueueUnavailableError('away', 'The Idempotency-Key has just expired');
    return earlier === request ? { outcome: 'repeated', id } : { outcome: 'conflict' };
  }

  private async timeUntilAllowed(limits: ReplyAdmission['limits']): Promise<number> {
    const { home } = this.redis;
    const waits = limits.map(({ key, max }) =>
      home.withTimeout(async () =>
        Number(await home.client.get(home.key(key))) >= max ? home.client.pttl(home.key(key)) : 0,
      ),
    );
    return Math.max(1, ...(await Promise.all(waits)));
  }
}
