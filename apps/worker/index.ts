/*
 * The worker takes a message from the queue to its actions.
 *
 *   routing/      a BullMQ job names new messages. The rules and the recipients' addresses turn each into
 *                 deliveries, one for each action.
 *                 If a destination is healthy and has a free slot, the job also makes the first attempt.
 *   delivery/     the scheduler makes every other attempt, when Redis's schedule says that it is due.
 *   maintenance/  moves waiting content out of Redis, uploads files from disk, removes what has expired
 *                 or was erased, and stops poison messages.
 *
 * How it fails: a worker holds everything under a lease, a routing job through BullMQ's lock and a delivery
 * in the schedule. If the worker dies during an attempt, nothing records an outcome. The lease runs out
 * within REDIS_LEASE_MS, and another worker makes the attempt again, with the same webhook-id. So a receiver
 * may see a message twice, but never misses one. Work that is taken over in this way runs under the
 * poison-message guard, which makes it a dead letter once three more workers have died during it.
 */
import type { Settings, Written } from '#config';
import { adoptOldDeliveries, decodePauses, Heartbeat, openQueue, warnOfDurabilityRisks } from '#queue';
import type { Rule } from '#rules';
import { AttachmentStore, ContentReader, RawLinks, serveDownloads, Storage } from '#storage';
import { repeat, serveHttp, type Log } from '#telemetry';
import { DeliveryWorker } from './delivery/delivery-worker';
import { DestinationLimiters } from './delivery/destination-limiters';
import { Dispatcher } from './delivery/dispatcher';
import { EventSender } from './delivery/event-sender';
import { MessageLoader } from './delivery/loaded-message';
import { Scheduler } from './delivery/scheduler';
import { ContentOffloader } from './maintenance/content-offloader';
import { DiskSweeper } from './maintenance/disk-sweeper';
import { Eraser } from './maintenance/eraser';
import { HistoryLimit } from './maintenance/history-limit';
import { watchQueue } from './metrics';
import { AddressRules } from './routing/address-rules';
import { LinkWarnings } from './routing/link-warnings';
import { replyRoute } from './routing/reply-route';
import { RoutingWorker } from './routing/routing-worker';
import { RuleSet } from './routing/rule-set';
import { RuleSources } from './routing/rule-sources';

export interface Worker {
  /** Replaces the rules of the settings. Attempts in flight end under the old ones. */
  setRules(rules: Rule[]): void;
  /** Takes no further work, and lets attempts in flight finish. */
  stop(): Promise<void>;
}

export interface WorkerOptions {
  settings: Settings;
  written: Written;
  log: Log;
  rules: Rule[];
}

const DEFAULT_HTTP_PORT = 8082;
const SECOND_MS = 1000;
const MINUTE_MS = 60_000;
/** Each poll asks every shard, which is most of what an idle worker does. */
const ERASURE_POLL_MS = 2000;

/** Resolves once HTTP listens, whether or not Redis answers yet. Work starts when the console's rules are known. */
export async function startWorker({ settings, written, log, rules }: WorkerOptions): Promise<Worker> {
  const running = new AbortController();
  const stopping = running.signal;
  const stopped = new AbortController();
  const storage = new Storage(settings, log);
  const { redis, messages, schedule, offload, erasures, enqueuer, appEvents, directory } = openQueue(
    settings,
    log,
    {
      drains: true,
    },
  );
  const { EVENTS_WEBHOOK_URL } = settings;
  const eventSender = EVENTS_WEBHOOK_URL
    ? new EventSender(EVENTS_WEBHOOK_URL, appEvents, settings, log)
    : undefined;
  const ruleSet = new RuleSet([], new AddressRules({ redis, directory }), replyRoute(settings));
  const sources = new RuleSources(ruleSet, rules, settings, log);
  const http = await serveHttp({
    settings,
    log,
    defaultPort: DEFAULT_HTTP_PORT,
    anyPortWillDo: true,
    isReady: async () => !stopping.aborted && (await redis.answers()) && !sources.isUnreadable,
    fallback: serveDownloads(storage),
  });
  warnOfDurabilityRisks(redis);
  if (!settings.LOCAL_STORAGE_ENCRYPTION_KEY) {
    log.warn('LOCAL_STORAGE_ENCRYPTION_KEY is not set, so files on disk are not encrypted');
  }

  const linkOrigin = settings.PUBLIC_URL ?? http.url;
  const linkWarnings = new LinkWarnings(linkOrigin, settings, log);
  const contents = new ContentReader(messages, storage);
  const attachments = new AttachmentStore(storage, settings, linkOrigin, log);
  const rawLinks = new RawLinks(storage, attachments, offload, settings, log);
  const loader = new MessageLoader(contents, attachments, rawLinks, settings);
  const limiters = new DestinationLimiters(settings.WEBHOOK_CONCURRENCY, schedule, log, eventSender);
  const dispatcher = new Dispatcher(settings, log, limiters);
  const deliveryWorker = new DeliveryWorker(settings, messages, ruleSet, loader, dispatcher);
  const scheduler = new Scheduler(
    { redis, messages, schedule },
    limiters,
    deliveryWorker,
    stopping,
    eventSender,
  );
  const routingWorker = new RoutingWorker(
    { redis, messages },
    ruleSet,
    loader,
    dispatcher,
    scheduler,
    stopping,
  );
  const offloader = new ContentOffloader({ redis, messages, offload }, storage, contents, log, stopping);
  const disk = new DiskSweeper({ settings, log, storage, messages, erasures, stopping });
  const eraser = new Eraser(erasures, storage, log, stopping);
  const historyLimit = new HistoryLimit(offload, log, stopping);
  watchQueue(redis, limiters);

  const every = (ms: number, name: string, task: () => Promise<void> | void): void =>
    repeat(name, ms, stopping, log, async () => task());
  let hasStarted = false;
  function startWork(): void {
    hasStarted = true;
    const leaseMs = settings.REDIS_LEASE_MS;
    every(SECOND_MS, 'Looking for work', () => {
      // Another process may have added shards.
      routingWorker.consumeNewShards();
      scheduler.watchNewShards();
      limiters.review((key) => ruleSet.hasDestination(key));
    });
    // Attempts go on while the worker stops, and so must their leases.
    repeat('Renewing leases', leaseMs / 3, stopped.signal, log, () => scheduler.renewLeases());
    if (eventSender) every(SECOND_MS, 'Sending events', () => eventSender.sendDue());
    every(SECOND_MS, 'Moving content to the store', () => offloader.offloadDue());
    every(leaseMs, 'Removing expired content', () => offloader.removeExpired());
    every(leaseMs, 'Keeping to HISTORY_MAX_BYTES', () => historyLimit.enforce());
    every(ERASURE_POLL_MS, 'Removing erased messages from the bucket', () => eraser.cleanBucket());
    every(ERASURE_POLL_MS, 'Removing erased messages from disk', () => eraser.cleanDisk());
    every(leaseMs, 'Finding messages without a job', () => routingWorker.requeueOrphans());
    every(leaseMs, 'Freeing abandoned chunks', () => enqueuer.freeAbandonedSpools());
    every(leaseMs / 3, 'Taking over from version 0.1', () => adoptOldDeliveries(redis, messages));
    every(settings.S3_RETRY_INTERVAL * MINUTE_MS, 'Looking after the disk', () => disk.sweep());
  }

  new Heartbeat(redis, {
    part: 'worker',
    written,
    stopping,
    report: () => ({
      ...sources.report(),
      warnings: historyLimit.warnings,
      destinations: limiters.summary(),
      awaitingUpload: disk.awaitingUpload,
    }),
    async onRuntimeConfig(config) {
      limiters.setPauses(decodePauses(config.pauses));
      await sources.setFromConsole(config.rules);
      linkWarnings.check(ruleSet.rules);
      if (ruleSet.isComplete && !hasStarted) startWork();
    },
  });

  log.info('Worker is ready', { http: http.url, rules: rules.length });
  return {
    setRules(next) {
      sources.setFromSettings(next);
      linkWarnings.check(ruleSet.rules);
    },
    async stop() {
      running.abort();
      await Promise.all([routingWorker.close(), scheduler.close()]);
      stopped.abort();
      await http.close();
      redis.close();
    },
  };
}
