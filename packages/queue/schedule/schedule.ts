import type { Destination } from '../messages/records';
import type { RedisConnection } from '../redis/connection';
import { Script } from '../redis/script';
import type { Shard } from '../redis/shard';

/** How many deliveries of a destination a worker may take now. */
export interface Allowance {
  limit: number;
  firstAttempts: number;
  retries: number;
  /** How many of `retries` go before the first attempts. */
  retriesAhead: number;
  /** Takes the newest first attempts, and not the oldest. */
  newestFirst: boolean;
}

/** A delivery that a worker has leased. The lease ends when the delivery is saved. */
export interface Claim {
  /** The destination's key. */
  key: string;
  deliveryId: string;
  /** `stalled` means that an earlier lease ran out, because its worker died or fell silent. */
  kind: 'first' | 'retry' | 'overdue' | 'stalled';
}

export type Lease = Pick<Claim, 'key' | 'deliveryId'>;

const findDueDestinations = new Script<
  { offset: number; limit: number },
  [nextInMs: number, due: [key: string, label: string][]]
>('find-due-destinations');
const claimDeliveries = new Script<
  Allowance & { key: string; leaseMs: number; overdueMs: number },
  [string, Claim['kind']][]
>('claim-deliveries');
const renewLeases = new Script<{ leaseMs: number; claims: Lease[] }>('renew-leases');
const promoteRetries = new Script<{ key: string; limit: number }, [moved: number, left: number]>(
  'promote-retries',
);

/** Bounds the time that one script keeps Redis busy. */
export const PAGE_SIZE = 1000;

/**
 * The pending deliveries, by destination and due time. `Messages.save` puts them here, in the same script
 * that stores them, so a pending delivery is never without its place. BullMQ cannot do this part: it would
 * need a queue and a connection for each destination, and adding a job is not atomic with our records.
 */
export class Schedule {
  constructor(private readonly redis: RedisConnection) {}

  /** A page of the destinations that have a delivery due, and how long it is until the next one has. */
  async findDue(shard: Shard, offset: number): Promise<{ due: Destination[]; nextInMs: number }> {
    const [nextInMs, due] = await shard.withTimeout(() =>
      shard.run(findDueDestinations, { offset, limit: PAGE_SIZE }),
    );
    return { due: due.map(([key, label]) => ({ key, label })), nextInMs: nextInMs < 0 ? Infinity : nextInMs };
  }

  async claim(shard: Shard, key: string, allowance: Allowance): Promise<Claim[]> {
    const { REDIS_LEASE_MS: leaseMs, WEBHOOK_RETRY_FOR_MS: overdueMs } = this.redis.settings;
    const claimed = await shard.withTimeout(() =>
      shard.run(claimDeliveries, { key, leaseMs, overdueMs, ...allowance }),
    );
    return claimed.map(([deliveryId, kind]) => ({ key, deliveryId, kind }));
  }

  async renew(leases: Lease[]): Promise<void> {
    const { redis } = this;
    await redis.askShards(async (shard) => {
      const claims = leases.filter(({ deliveryId }) => redis.shardOf(deliveryId) === shard);
      if (claims.length === 0) return;
      await shard.withTimeout(() =>
        shard.run(renewLeases, { leaseMs: redis.settings.REDIS_LEASE_MS, claims }),
      );
    });
  }

  /** Makes all of a destination's retries due now. */
  async promoteAllRetries(key: string): Promise<void> {
    await this.redis.askShards(async (shard) => {
      const [, left] = await this.promote(shard, key, PAGE_SIZE);
      // The count is fixed first, so that retries which fail again meanwhile cannot keep the loop going.
      for (let page = 0; page < left / PAGE_SIZE; page++) await this.promote(shard, key, PAGE_SIZE);
    });
  }

  async promoteOneRetry(key: string): Promise<void> {
    for (const shard of this.redis.shards) {
      if (shard.isUp && (await this.promote(shard, key, 1))[0] > 0) return;
    }
  }

  private promote(shard: Shard, key: string, limit: number): Promise<[moved: number, left: number]> {
    return shard.withTimeout(() => shard.run(promoteRetries, { key, limit }));
  }
}
