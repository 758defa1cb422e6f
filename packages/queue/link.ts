import { once } from 'node:events';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { describeError, type Settings } from '#config';
import { DeadlineError, throttledWarning, withDeadline, type Log } from '#telemetry';
import { batchWrites } from './batching';
import type { Script } from './script';

export type Client = Redis | Cluster;
export type Argument = string | number | Buffer;

/** Redis cannot take or give what was asked for now. Asking again later may work. */
export class QueueUnavailableError extends Error {
  constructor(
    readonly reason: 'away' | 'full' | 'replicas',
    message: string,
  ) {
    super(message);
  }
}

/** The longest wait for one step. An SMTP reply takes few enough steps to come within 10 s. */
const STEP_MS = 4000;
const CONNECT_WAIT_MS = 1500;

/** A process's connection to Redis, be it one server, a Sentinel group or a Cluster. */
export class Link {
  readonly client: Client;
  /** The start of every key. Its hash tag puts all keys in one slot, so that scripts are atomic in a Cluster. */
  readonly base: string;
  private lastError = 'it does not answer';
  private isFrozen = false;
  private connecting?: Promise<unknown>;
  private slot?: number;

  constructor(
    readonly settings: Settings,
    readonly log: Log,
  ) {
    this.base = `${settings.REDIS_PREFIX}:{${settings.REDIS_PREFIX}}`;
    this.client = createClient(settings);
    if (this.client instanceof Cluster) this.client.on('+node', batchWrites);
    else batchWrites(this.client);
    // BullMQ adds listeners for each queue, and there is a queue for each busy destination.
    this.client.setMaxListeners(10_000);

    const warn = throttledWarning(log, 'Redis is away. Mail gets 451 and deliveries wait until it is back');
    let wasAway = false;
    this.client.on('error', (error) => {
      wasAway = true;
      this.lastError = describeError(error);
      warn({ error: this.lastError });
    });
    this.client.on('ready', () => {
      if (wasAway) log.info('Redis is back');
      wasAway = false;
    });
  }

  get isUp(): boolean {
    return this.client.status === 'ready' && !this.isFrozen;
  }

  /** Runs a script. Like any command, it waits for as long as Redis is away. */
  run<Result>(script: Script<Result>, ...args: Argument[]): Promise<Result> {
    const commands = this.client as unknown as Record<string, (...args: unknown[]) => Promise<Result>>;
    if (!commands[script.name]) this.client.defineCommand(script.name, { numberOfKeys: 1, lua: script.lua });
    return commands[script.name]!(this.base, args);
  }

  /** Runs a step for someone who cannot wait: it fails soon when Redis is away, frozen or full. */
  async promptly<T>(step: () => Promise<T>, ms = STEP_MS): Promise<T> {
    if (!this.isUp) await this.awaitConnection();
    try {
      return await withDeadline(step(), ms, 'Redis');
    } catch (error) {
      if (error instanceof QueueUnavailableError) throw error;
      if (error instanceof DeadlineError && ms >= STEP_MS) this.shunUntilThawed();
      const message = describeError(error);
      throw new QueueUnavailableError(/\bOOM\b/.test(message) ? 'full' : 'away', message);
    }
  }

  async answers(): Promise<boolean> {
    if (!this.isUp) return false;
    return this.promptly(() => this.client.exists(this.base), 1000).then(
      () => true,
      () => false,
    );
  }

  /** The connection to the server that holds Postern's keys. */
  async primary(): Promise<Redis> {
    const { client } = this;
    if (client instanceof Redis) return client;
    this.slot ??= await client.cluster('KEYSLOT', this.base);
    const owner = client.slots[this.slot]?.[0];
    const node = client.nodes('master').find(({ options }) => `${options.host}:${options.port}` === owner);
    if (!node) throw new QueueUnavailableError('away', 'No Cluster node serves the slot');
    return node;
  }

  close(): void {
    this.client.disconnect();
  }

  private async awaitConnection(): Promise<void> {
    if (!this.isFrozen) {
      this.connecting ??= once(this.client, 'ready', { signal: AbortSignal.timeout(CONNECT_WAIT_MS) })
        .catch(() => {})
        .finally(() => (this.connecting = undefined));
      await this.connecting;
    }
    if (!this.isUp) throw new QueueUnavailableError('away', `Redis is away: ${this.lastError}`);
  }

  /** Commands sent to a frozen server pile up in memory, so none is sent until it answers again. */
  private shunUntilThawed(): void {
    if (this.isFrozen) return;
    this.isFrozen = true;
    this.lastError = 'it does not answer';
    const thaw = (): boolean => (this.isFrozen = false);
    this.client.exists(this.base).then(thaw, thaw);
  }
}

function createClient(settings: Settings): Client {
  const url = new URL(settings.REDIS_URL);
  const tls = url.protocol === 'rediss:' ? {} : undefined;
  const backOff = (attempt: number): number => Math.min(attempt * 100, 1000);
  const options = {
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    tls,
    protocol: 2,
    maxRetriesPerRequest: null,
    // Longer than BullMQ ever blocks, so it strikes only on a dead path.
    socketTimeout: 20_000,
    keepAlive: 10_000,
    // After a fail-over, the old master answers as a replica.
    reconnectOnError: (error) => (/READONLY/.test(error.message) ? 2 : false),
  } satisfies RedisOptions;

  if (settings.REDIS_CLUSTER_NODES.length > 0) {
    return new Cluster(settings.REDIS_CLUSTER_NODES, {
      redisOptions: options,
      clusterRetryStrategy: backOff,
    });
  }
  if (settings.REDIS_SENTINELS.length > 0) {
    return new Redis({
      ...options,
      db: Number(url.pathname.slice(1)) || 0,
      retryStrategy: backOff,
      sentinels: settings.REDIS_SENTINELS,
      name: settings.REDIS_SENTINEL_NAME,
      sentinelPassword: settings.REDIS_SENTINEL_PASSWORD,
      sentinelRetryStrategy: backOff,
      sentinelCommandTimeout: 2000,
      enableTLSForSentinelMode: Boolean(tls),
      sentinelTLS: tls,
      failoverDetector: true,
    });
  }
  return new Redis(settings.REDIS_URL, { ...options, retryStrategy: backOff });
}
