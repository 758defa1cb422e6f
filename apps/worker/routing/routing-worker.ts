import { consumeRoutingJobs, hasOtherJob, messageIdOf, requeueOrphans } from '#queue';
import type { Consumer, DeadReason, Delivery, Message, Queue, RoutingJob, SaveOptions } from '#queue';
import type { Match } from '#rules';
import { Semaphore, withDeadline } from '#util';
import type { Dispatcher } from '../delivery/dispatcher';
import type { LoadedMessage, MessageLoader } from '../delivery/loaded-message';
import type { Scheduler } from '../delivery/scheduler';
import { PoisonMessageGuard } from '../maintenance/poison-message-guard';
import { leftOut } from './audience';
import { placeholderFor, type RuleSet } from './rule-set';

/** Extra routing slots, so that routing continues while every first attempt waits on a slow destination. */
const MIN_SPARE_SLOTS = 8;
const MIN_JOBS_PER_SHARD = 8;

/**
 * Turns each new message into deliveries. If a destination is prompt, the first attempt is made from the
 * routing job, which spares Redis the work of scheduling it. A job may be cut off at any line and run again.
 */
export class RoutingWorker {
  private readonly consumers: Consumer[] = [];
  private readonly poisonGuard: PoisonMessageGuard;
  /** How many more first attempts may run from routing jobs. */
  private freeSlots: number;

  constructor(
    private readonly queue: Pick<Queue, 'redis' | 'messages'>,
    private readonly ruleSet: RuleSet,
    private readonly loader: MessageLoader,
    private readonly dispatcher: Dispatcher,
    private readonly scheduler: Scheduler,
    private readonly stopping: AbortSignal,
  ) {
    this.poisonGuard = new PoisonMessageGuard(queue.messages);
    this.freeSlots = 2 * queue.redis.settings.WEBHOOK_CONCURRENCY;
  }

  consumeNewShards(): void {
    const { redis } = this.queue;
    const { WEBHOOK_CONCURRENCY } = redis.settings;
    const messagesAtOnce = 2 * WEBHOOK_CONCURRENCY + Math.max(MIN_SPARE_SLOTS, WEBHOOK_CONCURRENCY);
    // A job may be down to one message that waits for its destination, so there are as many jobs as messages.
    const jobsAtOnce = Math.max(MIN_JOBS_PER_SHARD, Math.ceil(messagesAtOnce / redis.shards.length));
    for (const shard of redis.shards.slice(this.consumers.length)) {
      // Each shard has its own slots, so that a shard that hangs holds up no other.
      const slots = new Semaphore(jobsAtOnce);
      this.consumers.push(consumeRoutingJobs(redis, shard, jobsAtOnce, (job) => this.runJob(job, slots)));
    }
  }

  async requeueOrphans(): Promise<void> {
    const { redis } = this.queue;
    const before = Date.now() - redis.settings.REDIS_LEASE_MS;
    await redis.askShards((shard) => shard.withTimeout(() => requeueOrphans(shard, before)));
  }

  async close(): Promise<void> {
    await Promise.all(this.consumers.map((consumer) => consumer.close()));
  }

  private async runJob(job: RoutingJob, slots: Semaphore): Promise<number | void> {
    if (!this.ruleSet.isComplete) return Date.now() + this.queue.redis.settings.REDIS_LEASE_MS;
    let isCutShort = false;
    const run = async (entry: string): Promise<void> => {
      if (this.stopping.aborted) isCutShort = true;
      else await this.routeOrGiveUp(entry, job);
    };
    // The messages of a stalled job wait in the poison guard, and must not hold slots there.
    await allEnded(job.ids.map((entry) => slots.run(job.hasStalled ? 0 : 1, () => run(entry))));
    return isCutShort ? Date.now() : undefined;
  }

  private async routeOrGiveUp(entry: string, job: RoutingJob): Promise<void> {
    const { hasStalled, addedAt } = job;
    const route = (): Promise<void> => this.route(entry, job);
    try {
      // A routed message skips the guard's line, where a job can wait long enough to stall again.
      if (hasStalled && isUnrouted(await this.queue.messages.get(messageIdOf(entry))))
        await this.poisonGuard.run(messageIdOf(entry), entry, route, () => this.giveUp(entry, 'crashed'));
      else await route();
    } catch (error) {
      if (Date.now() < addedAt + this.queue.redis.settings.WEBHOOK_RETRY_FOR_MS) throw error;
      await this.giveUp(entry, 'expired');
    }
  }

  private async route(entry: string, job: RoutingJob): Promise<void> {
    const { queue, ruleSet, scheduler } = this;
    const id = messageIdOf(entry);
    const routed = { entry, mayAdd: true };
    const message = await queue.messages.get(id);
    // The message was withdrawn, or an earlier run of this job has routed it and the schedule has its deliveries.
    if (!message || !isUnrouted(message)) return scheduler.save(id, [], routed);
    // The message stays in `incoming`, so it is found again if that job is lost.
    if (hasOtherJob(message, entry, job)) return;

    const loaded = await this.loader.load(message);
    const matches = await ruleSet.match(loaded);
    const plan = ruleSet.plan(id, matches);
    if (plan.length === 0)
      return scheduler.save(id, [this.dispatcher.deadLetter(placeholderFor(id), 'unrouted')], routed);

    // A recipient that nothing took must not be lost among those that have a delivery.
    const unrouted = leftOut({}, plan, message);
    const deadLetters =
      unrouted.length > 0 ? [this.dispatcher.deadLetter(placeholderFor(id, unrouted), 'unrouted')] : [];

    // After a worker's death, each delivery runs by itself, so that the one which kills workers can be told apart.
    const attempts = plan.flatMap((delivery, i) => {
      const release = job.hasStalled ? undefined : this.takeSlot(delivery);
      return release ? [{ delivery, match: matches[i] as Match, release }] : [];
    });
    // With one delivery, skip the Redis write before the attempt. After a crash, BullMQ reruns this job,
    // which plans the delivery again.
    if (plan.length + deadLetters.length === 1 && attempts[0])
      return this.attempt(loaded, attempts[0], routed);

    const claimed = attempts.map(({ delivery }) => delivery.id);
    await scheduler.save(id, [...plan, ...deadLetters], { ...routed, claimed }).catch((error: unknown) => {
      for (const { release } of attempts) release();
      throw error;
    });
    await this.attemptInRuleOrder(loaded, attempts);
  }

  /** Returns the function that gives the slot back, or nothing if the delivery must wait in the schedule. */
  private takeSlot(delivery: Delivery): (() => void) | undefined {
    if (this.freeSlots <= 0 || delivery.isUnsure || !this.scheduler.isPrompt(delivery)) return undefined;
    const release = this.scheduler.takeSlot(this.scheduler.limiterOf(delivery), delivery.id);
    this.freeSlots--;
    return () => {
      this.freeSlots++;
      release();
    };
  }

  private async attemptInRuleOrder(loaded: LoadedMessage, attempts: FirstAttempt[]): Promise<void> {
    const started: Promise<void>[] = [];
    for (const attempt of attempts) {
      const { headStartMs } = this.scheduler.limiterOf(attempt.delivery);
      const ended = this.attempt(loaded, attempt);
      started.push(ended);
      ended.catch(() => {});
      // Recipients have no order among them, and one's slow receiver must not delay the others.
      if (headStartMs > 0 && !attempt.delivery.recipient && attempt !== attempts.at(-1))
        await withDeadline(ended, headStartMs, 'The attempt').catch(() => {});
    }
    await allEnded(started);
  }

  private async attempt(
    loaded: LoadedMessage,
    { delivery, match, release }: FirstAttempt,
    options: SaveOptions = {},
  ): Promise<void> {
    const next = await this.dispatcher.deliver(loaded, delivery, match).finally(release);
    // Without an await here, the message's content can be freed while Redis syncs.
    return this.scheduler.save(loaded.message.head.id, [next], { uploaded: loaded.uploaded, ...options });
  }

  private async giveUp(entry: string, reason: DeadReason): Promise<void> {
    const id = messageIdOf(entry);
    // Deliveries that are on record are in the schedule, which gives them up by itself if it must.
    const isRouted = ((await this.queue.messages.get(id))?.deliveries.length ?? 0) > 0;
    const deadLetters = isRouted ? [] : [this.dispatcher.deadLetter(placeholderFor(id), reason)];
    await this.scheduler.save(id, deadLetters, { entry, mayAdd: true });
  }
}

const isUnrouted = (message?: Message): boolean => !!message?.content && message.deliveries.length === 0;

interface FirstAttempt {
  delivery: Delivery;
  match: Match;
  release: () => void;
}

/** Like `Promise.all`, but it waits for every step: a job that fails must not run again while a part of it still does. */
async function allEnded(steps: Promise<void>[]): Promise<void> {
  await Promise.allSettled(steps);
  await Promise.all(steps);
}
