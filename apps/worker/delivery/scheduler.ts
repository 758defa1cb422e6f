import { setTimeout as sleep } from 'node:timers/promises';
import { isPending, messageIdOf, PAGE_SIZE, ROUTING } from '#queue';
import type { Allowance, Claim, Delivery, Destination, Lease, Queue, SaveOptions, Shard } from '#queue';
import { throttledWarning, type Fields } from '#telemetry';
import { describeError, TaskSet } from '#util';
import type { DeliveryWorker } from './delivery-worker';
import type { DestinationLimiter } from './destination-limiter';
import type { DestinationLimiters } from './destination-limiters';
import type { EventSender } from './event-sender';

/** Work that other processes schedule is found within this time. */
const POLL_MS = 1000;
const MIN_POLL_MS = 25;
const CLAIMS_AT_ONCE = 16;
/** Beyond this many deliveries in all, a destination gets only one at a time, so that slow ones cannot take all. */
const FAIR_SHARE_FROM = 256;
/** Bounds the worker's memory when very many destinations are due at once. */
const MAX_RUNNING = 1000;
/** So does this. A destination that finds the line full stays due in Redis, where a later poll finds it. */
const MAX_IN_LINE = 20_000;

/**
 * Decides which deliveries this worker runs, and when. It polls each shard for destinations that are due,
 * and serves them in turn: it claims what a destination's limiter allows, and goes on to the next.
 * A destination that has nothing due costs nothing.
 */
export class Scheduler {
  /** The destinations that may have deliveries due, in the order of their turns, each with the shards to ask. */
  private readonly due = new Map<string, { destination: Destination; shards: Set<Shard> }>();
  private readonly claiming = new Set<string>();
  private readonly leases = new Map<string, Lease>();
  private readonly tasks = new TaskSet();
  private readonly warn: (fields: Fields) => void;
  private watchedShards = 0;
  private isRoundPlanned = false;

  constructor(
    private readonly queue: Pick<Queue, 'redis' | 'messages' | 'schedule'>,
    private readonly limiters: DestinationLimiters,
    private readonly worker: DeliveryWorker,
    private readonly stopping: AbortSignal,
    private readonly eventSender?: EventSender,
  ) {
    this.warn = throttledWarning(
      queue.redis.log,
      'Scheduled deliveries were interrupted, and will run again',
    );
  }

  limiterOf({ destination }: Delivery): DestinationLimiter {
    return this.limiters.of(destination);
  }

  /** Whether the delivery's first attempt could start very soon. */
  isPrompt(delivery: Delivery): boolean {
    return !this.limiters.isPaused(delivery.destination.key) && this.limiterOf(delivery).isPrompt;
  }

  watchNewShards(): void {
    const { shards } = this.queue.redis;
    for (const shard of shards.slice(this.watchedShards)) void this.watch(shard);
    this.watchedShards = shards.length;
  }

  /** Saves deliveries, and notes when those that are pending will be due. */
  async save(id: string, deliveries: Delivery[], options: SaveOptions = {}): Promise<void> {
    await this.queue.messages.save(id, deliveries, options);
    for (const delivery of deliveries)
      if (delivery.state === 'dead') this.eventSender?.noteDeadLetter(delivery);
    const shard = this.queue.redis.shardOf(id);
    for (const delivery of deliveries.filter((one) => isPending(one) && !options.claimed?.includes(one.id))) {
      const wake = (): void => this.markDue(delivery.needsRouting ? ROUTING : delivery.destination, shard);
      const waitMs = (delivery.nextAt ?? 0) - Date.now();
      if (waitMs <= 0) wake();
      else if (waitMs < POLL_MS) setTimeout(wake, waitMs + 1).unref();
    }
  }

  /**
   * Takes one of a destination's slots, and keeps the delivery's lease alive, until the returned function is called.
   * Call that before the delivery is saved, so that a slow shard keeps no slot from the others.
   */
  takeSlot(limiter: DestinationLimiter, deliveryId: string): () => void {
    const lease = { key: limiter.destination.key, deliveryId };
    limiter.taken++;
    this.leases.set(nameOf(lease), lease);
    return () => {
      limiter.taken--;
      this.leases.delete(nameOf(lease));
      this.planRound();
    };
  }

  async renewLeases(): Promise<void> {
    if (this.leases.size > 0) await this.queue.schedule.renew([...this.leases.values()]);
  }

  /** Resolves when all that was claimed is done. */
  close(): Promise<void> {
    return this.tasks.untilAtMost(0);
  }

  private async watch(shard: Shard): Promise<void> {
    for (let offset = 0; !this.stopping.aborted;) {
      let waitMs = POLL_MS;
      try {
        const { due, nextInMs } = await this.queue.schedule.findDue(shard, offset);
        for (const destination of due) this.markDue(destination, shard);
        offset = due.length === PAGE_SIZE ? offset + PAGE_SIZE : 0;
        waitMs = offset > 0 ? MIN_POLL_MS : Math.max(MIN_POLL_MS, Math.min(nextInMs, POLL_MS));
      } catch (error) {
        if (this.queue.redis.isUp) this.warn({ error: describeError(error) });
      }
      await sleep(waitMs, undefined, { ref: false });
    }
  }

  private markDue(destination: Destination, shard: Shard): void {
    if (this.due.size >= MAX_IN_LINE && !this.due.has(destination.key)) return;
    const entry = this.due.get(destination.key) ?? { destination, shards: new Set() };
    entry.shards.add(shard);
    this.due.set(destination.key, entry);
    this.planRound();
  }

  /** One round serves all the slots that became free in this turn of the event loop. */
  private planRound(): void {
    if (this.isRoundPlanned || this.due.size === 0) return;
    this.isRoundPlanned = true;
    setImmediate(() => {
      this.isRoundPlanned = false;
      if (!this.stopping.aborted) this.runRound();
    });
  }

  private runRound(): void {
    const headroom = 2 * this.queue.redis.settings.WEBHOOK_CONCURRENCY;
    for (const [key, entry] of this.due) {
      if (this.claiming.size >= CLAIMS_AT_ONCE || this.leases.size >= MAX_RUNNING + headroom) return;
      // The poll finds a paused destination again when it is resumed.
      if (this.limiters.isPaused(key) && this.due.delete(key)) continue;
      const limiter = this.limiters.of(entry.destination);
      const limit = this.leases.size < FAIR_SHARE_FROM + headroom ? limiter.freeSlots : 1 - limiter.taken;
      const [shard] = entry.shards;
      if (!shard || limit <= 0 || this.claiming.has(key)) continue;

      // The destination goes to the back of the line, and so does the shard.
      this.claiming.add(key);
      entry.shards.delete(shard);
      this.due.delete(key);
      if (entry.shards.size > 0) this.due.set(key, entry);
      this.track(this.claim(entry.destination, shard, limiter.allowance(limit)));
    }
  }

  private async claim(destination: Destination, shard: Shard, allowance: Allowance): Promise<void> {
    try {
      const claims = await this.queue.schedule.claim(shard, destination.key, allowance);
      if (claims.length > 0) this.markDue(destination, shard);
      const limiter = this.limiters.of(destination);
      // After an outage of Redis, this worker may be handed a delivery that it is still attempting.
      for (const claim of claims.filter((one) => !this.leases.has(nameOf(one)))) {
        limiter.noteClaim(claim);
        this.track(this.run(limiter, claim));
      }
    } finally {
      this.claiming.delete(destination.key);
      this.planRound();
    }
  }

  private async run(limiter: DestinationLimiter, claim: Claim): Promise<void> {
    const release = this.takeSlot(limiter, claim.deliveryId);
    const { deliveries, ...options } = await this.worker.handle(claim, limiter).finally(release);
    if (deliveries.length > 0) await this.save(messageIdOf(claim.deliveryId), deliveries, options);
  }

  /** A task that fails has saved nothing, so its delivery comes back when the lease runs out. */
  private track(task: Promise<void>): void {
    this.tasks.add(task.catch((error: unknown) => this.warn({ error: describeError(error) })));
  }
}

const nameOf = ({ key, deliveryId }: Lease): string => `${key} ${deliveryId}`;
