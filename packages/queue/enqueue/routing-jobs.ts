import { DelayedError, Queue, Worker, type Job, type QueueOptions } from 'bullmq';
import { throttledWarning } from '#telemetry';
import { describeError } from '#util';
import { FORMAT_VERSION, type Message } from '../messages/records';
import type { RedisConnection } from '../redis/connection';
import type { Shard } from '../redis/shard';

/** A job carries ids, never content or options. */
interface JobData {
  v: number;
  /** Members of `incoming`. Each is a message's id, or starts with one. */
  ids: string[];
}

export interface RoutingJob extends JobData {
  id: string;
  addedAt: number;
  /** A worker died, or fell silent, while it had this job. */
  hasStalled: boolean;
}

/** Returns nothing when the job is done, or the time to run it again. A throw runs it again soon. */
export type JobHandler = (job: RoutingJob) => Promise<number | void>;

const QUEUE_NAME = 'inbox';
const RETRY_AFTER_ERROR_MS = 1000;
const MAX_RETRY_AFTER_ERROR_MS = 30_000;
const ORPHANS_PER_ROUND = 200;

const queues = new WeakMap<Shard, Queue<JobData>>();

export function bullMqOptionsFor({
  client,
  base,
}: Shard): Pick<QueueOptions, 'connection' | 'prefix' | 'skipVersionCheck'> {
  // BullMQ's version check needs INFO, which many accounts lack. If that fails once, the queue never works.
  return { connection: client, prefix: base, skipVersionCheck: true };
}

/** A shard's BullMQ queue of messages that are to be routed. */
export function routingQueueOf(shard: Shard): Queue<JobData> {
  let queue = queues.get(shard);
  if (!queue) {
    queue = new Queue<JobData>(QUEUE_NAME, {
      ...bullMqOptionsFor(shard),
      streams: { events: { maxLen: 10 } },
    });
    // The connection reports errors.
    queue.on('error', () => {});
    queues.set(shard, queue);
  }
  return queue;
}

/** The id ends in the number of messages, if that is not 1, so that they can be counted without reading the job. */
export const jobIdFor = (ids: string[]): string =>
  ids.length === 1 ? `${ids[0]}` : `${ids[0]}_x${ids.length}`;

/**
 * Whether another job routes the message. A job also names the messages of its batch that a full queue refused,
 * and one of those may be stored a moment later with a new job. The job that an orphan gets has the entry as its id.
 */
export function hasOtherJob({ jobId }: Message, entry: string, job: RoutingJob): boolean {
  return jobId !== undefined && job.id !== jobId && job.id !== entry;
}

/** Does nothing when the job exists. */
export async function addRoutingJob(shard: Shard, ids: string[]): Promise<void> {
  await routingQueueOf(shard).add('route', { v: FORMAT_VERSION, ids }, { jobId: jobIdFor(ids) });
}

/** Does nothing when a worker has taken the job. */
export async function removeRoutingJob(shard: Shard, ids: string[]): Promise<void> {
  await routingQueueOf(shard).remove(jobIdFor(ids));
}

/** How many of the shard's unrouted messages workers have taken. */
export async function countTaken(shard: Shard): Promise<number> {
  const jobIds = await routingQueueOf(shard).getRanges(['active'], 0, -1);
  return jobIds.reduce((sum, jobId) => sum + Number(/_x(\d+)$/.exec(jobId)?.[1] ?? 1), 0);
}

/** Adds a job for each message from before `before` that has lost its job, to an ingress's death or a fail-over. */
export async function requeueOrphans(shard: Shard, before: number): Promise<void> {
  const { client } = shard;
  // Messages behind the oldest waiting job are not late, and checking them would slow workers that are behind.
  const [oldestWaiting] = await routingQueueOf(shard).getWaiting(0, 0);
  const entries = await client.zrangebyscore(
    shard.key('incoming'),
    '-inf',
    Math.min(before, oldestWaiting?.timestamp ?? before),
    'LIMIT',
    0,
    ORPHANS_PER_ROUND,
  );
  const requeue = async (entry: string): Promise<void> => {
    const jobId = await client.hget(shard.key(`m:${entry}`), 'job');
    if (!jobId || !(await routingQueueOf(shard).getJob(jobId))) await addRoutingJob(shard, [entry]);
  };
  await Promise.all(entries.map(requeue));
}

export interface Consumer {
  /** Takes no further job, and resolves when the jobs that it has are done. */
  close(): Promise<void>;
}

/** Runs a shard's routing jobs. No job ever fails permanently. */
export function consumeRoutingJobs(
  { settings, log }: RedisConnection,
  shard: Shard,
  concurrency: number,
  handle: JobHandler,
): Consumer {
  const process = async (job: Job<JobData>, token?: string): Promise<void> => {
    const taken = {
      ...job.data,
      id: job.id ?? '',
      addedAt: job.timestamp,
      hasStalled: job.stalledCounter > 0,
    };
    const againAt = await handle(taken).catch((error: unknown) => {
      log.warn('Job interrupted, and will run again', {
        id: job.data.ids.join(),
        error: describeError(error),
      });
      // The longer a job has been failing, the less often it runs.
      const waitMs = Math.round((Date.now() - job.timestamp) / 10);
      return Date.now() + Math.min(Math.max(waitMs, RETRY_AFTER_ERROR_MS), MAX_RETRY_AFTER_ERROR_MS);
    });
    if (againAt === undefined) return;
    // If even this fails, the job's lock runs out and another worker takes the job over.
    await job.moveToDelayed(againAt, token).catch(() => {});
    throw new DelayedError();
  };
  const worker = new Worker<JobData>(QUEUE_NAME, process, {
    ...bullMqOptionsFor(shard),
    concurrency,
    lockDuration: settings.REDIS_LEASE_MS,
    stalledInterval: Math.ceil(settings.REDIS_LEASE_MS / 2),
    maxStalledCount: 2 ** 30,
    runRetryDelay: RETRY_AFTER_ERROR_MS,
    removeOnComplete: { count: 0 },
  });
  const warn = throttledWarning(log, 'The queue reported an error');
  worker.on('error', (error) => shard.isUp && warn({ error: describeError(error) }));
  return worker;
}
