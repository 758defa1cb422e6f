import type { ParsedMail } from '#mail';
import type { MessageMetadata } from '#queue';
import type { Env, Envelope, RedisServer } from '../../harness';
import { makeMail, onCleanUp, SmtpClient, startPart, startRedis, until } from '../../harness';

/** An ingress without a worker, so that all it accepts stays in Redis to be looked at. */
export async function startIngress(env: Env = {}, sharedRedis?: RedisServer) {
  const redis = sharedRedis ?? (await startRedis());
  const postern = await startPart('ingress', {
    REDIS_URL: redis.url,
    SMTP_HOSTNAME: 'mx.app.example',
    SMTP_RATE_LIMIT_MAX_CONNECTIONS: 0,
    ...env,
  });
  const key = (name: string) => `postern:{postern}:${name}`;
  const closedAtEnd = (client: SmtpClient) => {
    onCleanUp(() => client.close());
    return client;
  };

  const ingress = Object.assign(postern, {
    redis,
    /** A client that has not read the greeting yet. `from` may be any of 127.0.0.0/8. */
    connect: (from?: string) => closedAtEnd(SmtpClient.connect(postern.port, from)),
    /** A client that has said EHLO. */
    open: async (from?: string) => closedAtEnd(await SmtpClient.open(postern.port, from)),

    async send(raw: string | Buffer = makeMail(), envelope: Envelope & { client?: string } = {}) {
      const client = await ingress.open(envelope.client);
      return client.send(raw, envelope).finally(() => client.close());
    },

    /** What Redis holds of the message that a reply names. */
    async stored({ text }: { text: string }) {
      const id = /^250 .* queued as (\S+)$/.exec(text)?.[1];
      if (!id) throw new Error(`The ingress said: ${text}`);
      const head: MessageMetadata = JSON.parse(await redis.call('HGET', key(`m:${id}`), 'head'));
      const mail: ParsedMail = JSON.parse(await redis.call('HGET', key(`c:${id}`), 'mail'));
      const indexes = Array.from({ length: Math.ceil(head.size / head.pieceSize) }, (_, index) => index);
      const raw = (await redis.call<string[]>('HMGET', key(`c:${id}`), ...indexes)).join('');
      const [received] = /^Received:.*\r\n(?:\t.*\r\n)*/.exec(raw)!;
      return { ...head, ...mail.content, received, sent: raw.slice(received.length) };
    },

    /** The message ids of each routing job that waits. */
    async jobs() {
      const read = async (jobId: string) =>
        JSON.parse(await redis.call('HGET', key(`inbox:${jobId}`), 'data')).ids;
      return Promise.all<string[]>(
        (await redis.call<string[]>('LRANGE', key('inbox:wait'), 0, -1)).map(read),
      );
    },

    /** All that Redis holds of messages, whole or not. */
    async holdings() {
      return {
        keys: (await redis.call<string[]>('KEYS', key('[mc]:*'))).length,
        bytes: Number(await redis.call('GET', key('bytes'))),
        jobs: await redis.call<number>('LLEN', key('inbox:wait')),
      };
    },

    refusals: (reason: string) => postern.metric(`postern_smtp_refusals_total{reason="${reason}"`),
    status: async (path: string) => (await fetch(postern.http + path)).status,
  });
  return ingress;
}

export type Ingress = Awaited<ReturnType<typeof startIngress>>;

const NOTHING = { keys: 0, bytes: 0, jobs: 0 };

/** Lines of text, to about this many mebibytes. */
export const filler = (mebibytes: number) => `${'x'.repeat(62)}\r\n`.repeat(mebibytes * 16_384);

export const isEmptied = (ingress: Ingress) =>
  until(async () => JSON.stringify(await ingress.holdings()) === JSON.stringify(NOTHING), 'an empty Redis');

/** A client in the middle of a message that is large enough to be partly in Redis. */
export async function halfway(ingress: Ingress) {
  const client = await ingress.open();
  await client.begin();
  client.socket.write(`Subject: Large\r\n\r\n${filler(3)}`);
  await until(async () => (await ingress.holdings()).bytes > 0, 'the first pieces');
  return client;
}
