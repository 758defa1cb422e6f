import { makeMail, type Sketch } from './mail';
import { runPostern, startPart, type Env } from './postern';
import { startReceiver } from './receiver';
import { startRedis } from './redis';
import { sendMail, SmtpClient, type Envelope } from './smtp';
import { until } from './wait';

export const SECRET = 'whsec_dGhlIHNlY3JldCBvZiBhIHRlc3QsIDMyIGJ5dGVzLi4=';
export const STORAGE_KEY = '11'.repeat(32);

/**
 * A Redis, an ingress and a receiver. Workers are started by the test, each on a disk of its own.
 * Unless `env` says otherwise, they post everything to the receiver.
 */
export async function startRelay(env: Env = {}, redisConfig: string[] = []) {
  const [redis, receiver] = await Promise.all([startRedis(redisConfig), startReceiver()]);
  const settings: Env = {
    REDIS_URL: redis.url,
    REDIS_LEASE_MS: 2000,
    SMTP_RATE_LIMIT_MAX_CONNECTIONS: 0,
    TRUSTED_RELAY_IPS: '127.0.0.1',
    WEBHOOK_URL: receiver.url,
    WEBHOOK_SECRET: SECRET,
    ALLOW_INSECURE_WEBHOOK_HTTP: true,
    LOCAL_STORAGE_ENCRYPTION_KEY: STORAGE_KEY,
    ...env,
  };
  const cli = (...args: string[]) => runPostern(args, { env: settings });
  const deadLetters = async () => JSON.parse((await cli('dead', 'list', '--json')).stdout);

  const relay = {
    redis,
    receiver,
    settings,
    cli,
    ingress: await startPart('ingress', settings),
    startWorker: (more: Env = {}, cwd?: string) => startPart('worker', { ...settings, ...more }, cwd),

    /** Sends a message that must be accepted, and returns its id. */
    async send(mail: Sketch | Buffer = {}, envelope?: Envelope) {
      const reply = await sendMail(
        relay.ingress.port,
        Buffer.isBuffer(mail) ? mail : makeMail(mail),
        envelope,
      );
      if (reply.code !== 250) throw new Error(`The ingress said: ${reply.text}`);
      return reply.id;
    },

    /** Sends many small messages over one connection, and returns their ids. */
    async sendMany(count: number, sketch: Sketch = {}) {
      const client = await SmtpClient.open(relay.ingress.port);
      const ids: string[] = [];
      while (ids.length < count) {
        const reply = await client.send(makeMail(sketch));
        if (reply.code !== 250) throw new Error(`The ingress said: ${reply.text}`);
        ids.push(reply.id);
      }
      client.close();
      return ids;
    },

    /** Message bytes that Redis holds. */
    heldBytes: async () => Number(await redis.call('GET', 'postern:{postern}:bytes')),

    /** Waits for at least `count` dead letters, and lists them. */
    async dead(count = 1) {
      const stored = () => redis.call<number>('ZCARD', 'postern:{postern}:dead');
      await until(async () => (await stored()) >= count, `${count} dead letters`);
      return deadLetters();
    },

    /** Waits until a message is in `state`. */
    reached(id: string, state: string) {
      const read = () => redis.call('HGET', `postern:{postern}:m:${id}`, 'state');
      return until(async () => (await read()) === state, `${id} to be ${state}`);
    },
  };
  return relay;
}

export type Relay = Awaited<ReturnType<typeof startRelay>>;

/** The settings for these rules. */
export const withRules = (...rules: object[]): Env => ({ WEBHOOK_RULES: JSON.stringify(rules) });
