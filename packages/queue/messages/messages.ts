import type { ByteSource } from '#mail';
import type { RedisConnection } from '../redis/connection';
import { encodeForLua, Script } from '../redis/script';
import type { Shard } from '../redis/shard';
import { chunkedSource } from './chunks';
import { DeliveryWriter, type SaveOptions } from './delivery-writer';
import { decodeMessage, type Delivery, type Message, type MessageMetadata } from './records';

const retryNow = new Script<{ id: string }, 0 | 1>('retry-now');
const countRun = new Script<{ id: string; field: string }, number>('count-run');

/** Messages and their deliveries, as Redis holds them. */
export class Messages {
  private readonly writers = new Map<Shard, DeliveryWriter>();

  constructor(private readonly redis: RedisConnection) {}

  async get(id: string): Promise<Message | undefined> {
    const shard = this.redis.shardOf(id);
    return decodeMessage(await shard.withTimeout(() => shard.client.hgetall(shard.key(`m:${id}`))));
  }

  /** The packed outline and, if the bodies are to be read from a single chunk, that chunk. One command is cheaper than two. */
  async content(head: MessageMetadata): Promise<{ packed?: Buffer | null; raw?: Buffer | null }> {
    const { id, size, pieceSize, attachments } = head;
    const shard = this.redis.shardOf(id);
    const fields = attachments === 0 && size <= pieceSize ? ['mail', '0'] : ['mail'];
    const [packed, raw] = await shard.withTimeout(() =>
      shard.client.hmgetBuffer(shard.key(`c:${id}`), ...fields),
    );
    return { packed, raw };
  }

  /** The raw bytes, while the content is in Redis. */
  raw({ id, size, pieceSize }: MessageMetadata): ByteSource {
    const shard = this.redis.shardOf(id);
    return chunkedSource(size, pieceSize, (index) =>
      shard.withTimeout(() => shard.client.hgetBuffer(shard.key(`c:${id}`), String(index))),
    );
  }

  /** Stores deliveries, and schedules those that are pending. Returns false if the message is gone. */
  save(id: string, deliveries: Delivery[], options: SaveOptions = {}): Promise<boolean> {
    const shard = this.redis.shardOf(id);
    const writer = this.writers.get(shard) ?? new DeliveryWriter(shard, this.redis);
    this.writers.set(shard, writer);
    return writer.save(id, deliveries, options);
  }

  /** Starts a new round of these deliveries, which a worker routes by today's rules. Returns false if the content is gone. */
  replay({ head }: Message, deliveries: Delivery[]): Promise<boolean> {
    const reopened = deliveries.map((delivery): Delivery => ({
      ...delivery,
      state: 'waiting',
      needsRouting: true,
      round: delivery.round + 1,
      startedAt: Date.now(),
      earlierAttempts: delivery.attempts,
      nextAt: undefined,
      firm: undefined,
      reason: undefined,
      blockedBy: undefined,
      progress: delivery.state === 'delivered' ? undefined : delivery.progress,
    }));
    return this.save(head.id, reopened, { needsContent: true });
  }

  /** Makes a retry due now. Returns false if a worker has taken it meanwhile. */
  async retryNow(id: string, delivery: Delivery): Promise<boolean> {
    const due = { ...delivery, nextAt: Date.now(), firm: undefined };
    return (await this.redis.shardOf(id).run(retryNow, { id }, [encodeForLua(due)])) === 1;
  }

  /** Runs `work`, and tells it how many earlier runs under the same name never ended because their worker died. */
  async countingCrashes<T>(id: string, name: string, work: (crashes: number) => Promise<T>): Promise<T> {
    const shard = this.redis.shardOf(id);
    const field = `runs:${name}`;
    const runs = await shard.run(countRun, { id, field });
    try {
      return await work(Math.max(0, runs - 1));
    } finally {
      await shard.client.hdel(shard.key(`m:${id}`), field);
    }
  }
}
