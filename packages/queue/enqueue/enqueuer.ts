import { packMail, parseOutline, type MailOutline } from '#mail';
import { storable } from '#util';
import { CHUNK_SIZE } from '../messages/chunks';
import { MESSAGE_VERSION, REPLY_VERSION, type MessageMetadata } from '../messages/records';
import { searchTextOf } from '../messages/search-text';
import type { RedisConnection } from '../redis/connection';
import { QueueUnavailableError } from '../redis/errors';
import { Script } from '../redis/script';
import type { Shard } from '../redis/shard';
import { ReplyRefusedError, type ReplyAdmission } from '../threads/admission';
import { storedReplyHeaders } from '../threads/reply-headers';
import { findThread } from '../threads/threads';
import { BackPressure, queueFullError } from './back-pressure';
import { BatchWriter } from './batch-writer';
import { MessageSpool, SpoolPool } from './message-spool';

export const withdrawMessage = new Script<{ id: string }>('withdraw-message');
const freeAbandonedChunks = new Script<{ now: number }>('free-abandoned-chunks');

export type Arrival = Pick<
  MessageMetadata,
  'envelope' | 'auth' | 'spam' | 'virus' | 'trusted' | 'threadId' | 'answers'
>;

const MAX_SUBJECT_IN_HISTORY = 300;
const MAX_NAME_IN_HISTORY = 80;
const SNIPPET_LENGTH = 100;
/** This many messages in a row go to one shard, so that concurrent ones can share a batch. */
const MESSAGES_PER_TURN = 16;
/** How long a shard is passed over after it had no memory left, or too few replicas. */
const AVOID_MS = 2000;

/** The way into the queue. Whatever fails here fails with a `QueueUnavailableError`. */
export class Enqueuer {
  private readonly backPressure: BackPressure;
  private readonly spools: SpoolPool;
  private readonly writers = new Map<Shard, BatchWriter>();
  private readonly failedAt = new Map<Shard, number>();
  /** It starts anywhere, so that short-lived clients do not all use one shard. */
  private messageCount = Math.floor(Math.random() * 2 ** 20);
  private wasFull = false;

  constructor(private readonly redis: RedisConnection) {
    this.backPressure = new BackPressure(redis);
    this.spools = new SpoolPool(this.backPressure, redis.settings.REDIS_LEASE_MS);
  }

  /** Fails if a message would plainly be refused, so that its bytes need not be sent. */
  async checkRoom(): Promise<void> {
    if (this.redis.isUp && !this.wasFull) return;
    this.wasFull = !(await this.backPressure.hasRoom());
    if (this.wasFull) throw queueFullError();
  }

  /** Gives `fill` a spool to write and commit. If `fill` throws, nothing of the message stays. */
  async withSpool<T>(fill: (spool: MessageSpool) => Promise<T>, shard = this.pickShard()): Promise<T> {
    const spool = new MessageSpool(shard, this.spools);
    let isStored = false;
    try {
      const result = await fill(spool);
      isStored = true;
      return result;
    } catch (error) {
      if (error instanceof QueueUnavailableError) {
        this.failedAt.set(shard, Date.now());
        this.wasFull ||= error.reason === 'full';
      }
      // The withdrawal waits for the last write, so it also undoes a write that lands after its time-out.
      const withdraw = (): Promise<unknown> => shard.run(withdrawMessage, { id: spool.id });
      spool.lastWrite?.then(withdraw, withdraw).catch(() => {});
      throw error;
    } finally {
      spool.release({ isStored });
    }
  }

  /** Resolves once Redis, and as many replicas as are asked for, hold the message and its job. */
  async commit(
    spool: MessageSpool,
    mail: MailOutline,
    arrival: Arrival,
    reply?: ReplyAdmission,
  ): Promise<void> {
    const threadId =
      arrival.threadId ?? (await findThread(this.redis, spool.id, mail.content, arrival.envelope.to));
    const metadata: MessageMetadata = {
      v: arrival.answers ? REPLY_VERSION : MESSAGE_VERSION,
      id: spool.id,
      receivedAt: new Date().toISOString(),
      ...arrival,
      hasDomains: this.redis.hasDomains || undefined,
      size: spool.size,
      pieceSize: CHUNK_SIZE,
      subject: mail.content.subject.slice(0, MAX_SUBJECT_IN_HISTORY).toWellFormed(),
      from: mail.content.from,
      fromName: storable(mail.content.addresses.from[0]?.name ?? '', MAX_NAME_IN_HISTORY) || undefined,
      attachments: mail.attachments.length,
      threadId,
      replyHeaders: storedReplyHeaders(mail.content),
    };
    const message = {
      spool,
      metadata: JSON.stringify(metadata),
      searchText: searchTextOf(metadata, mail),
      packedMail: Buffer.from(packMail(mail)),
      threadId,
      snippet: storable(mail.content.text, SNIPPET_LENGTH).replace(/\s+/g, ' ').trim(),
      reply,
    };
    const writer = this.writerOf(spool.shard);
    let result = await writer.store(message);
    // The limits that the script was given may have been out of date.
    if (result === 'full' && (await this.backPressure.hasRoom())) result = await writer.store(message);
    if (result === 'full') throw queueFullError();
    if (result === 'repeated' || result === 'limited') throw new ReplyRefusedError(result);
    if (result === 'lost') throw new QueueUnavailableError('away', 'Redis lost a part of the message');
  }

  /** Parses and commits a message that is in memory, and returns its id. */
  submit(raw: Buffer, arrivalOf: (mail: MailOutline) => Arrival): Promise<string> {
    return this.withSpool(async (spool) => {
      await spool.writeAll(raw);
      const mail = await parseOutline(spool.source());
      await this.commit(spool, mail, arrivalOf(mail));
      return spool.id;
    });
  }

  async freeAbandonedSpools(): Promise<void> {
    await this.redis.askShards((shard) =>
      shard.withTimeout(() => shard.run(freeAbandonedChunks, { now: Date.now() })),
    );
  }

  /** Takes the shards in turn, and passes over those that are unavailable or have just failed. */
  private pickShard(): Shard {
    const { shards, home } = this.redis;
    const available = shards.filter((shard) => shard.isUp);
    const healthy = available.filter((shard) => Date.now() > (this.failedAt.get(shard) ?? 0) + AVOID_MS);
    const choices = healthy.length > 0 ? healthy : available;
    return choices[Math.floor(this.messageCount++ / MESSAGES_PER_TURN) % choices.length] ?? home;
  }

  private writerOf(shard: Shard): BatchWriter {
    const writer =
      this.writers.get(shard) ??
      new BatchWriter(shard, this.backPressure, this.redis.settings.REDIS_MIN_REPLICAS);
    this.writers.set(shard, writer);
    return writer;
  }
}
