import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { verify } from '#receiver';
import { freePort, makeMail, onCleanUp, Postern, runPostern, sendMail, until, type Env } from '../harness';
import { startReceiver, startRedis, tempFolder } from '../harness';
import { descendantsOf, stillRunning } from './processes';

async function setUp(more: Env = {}) {
  const [cwd, PORT, receiver] = [tempFolder(), await freePort(), await startReceiver()];
  const destination = { WEBHOOK_URL: receiver.url, ALLOW_INSECURE_WEBHOOK_HTTP: true };
  const env = { PORT, SMTP_HOST: '127.0.0.1', HTTP_PORT: 0, REDIS_LEASE_MS: 1000, ...destination, ...more };
  return {
    cwd,
    env,
    receiver,
    read: (name: string) => readFileSync(join(cwd, 'queue-data', name), 'utf8').trim(),
    send: () => until(async () => (await sendMail(PORT, makeMail())).id, 'the ingress to accept a message'),
    async start() {
      const postern = new Postern(['start'], env, cwd);
      await Promise.all([postern.printed(/Ingress is ready/), postern.printed(/Worker is ready/)]);
      return postern;
    },
  };
}

const familyOf = (postern: Postern) => descendantsOf(postern.process.pid!);

it('runs a private, durable Redis that `queue` finds and a second `start` leaves alone', async () => {
  const { start, send, read, cwd, env, receiver } = await setUp();
  const postern = await start();
  const url = new URL(read('redis-url'));
  const [owner, stranger] = [url.href, `redis://${url.host}`].map((address) => {
    const client = new Redis(address, { protocol: 2, enableReadyCheck: false }).on('error', () => {});
    onCleanUp(() => client.disconnect());
    return client;
  });
  const config = {
    bind: '127.0.0.1',
    appendonly: 'yes',
    appendfsync: 'always',
    'maxmemory-policy': 'noeviction',
  };
  for (const pair of Object.entries(config)) expect(await owner.config('GET', pair[0])).toEqual(pair);
  await expect(stranger.ping()).rejects.toThrow(/NOAUTH/);
  expect(statSync(join(cwd, 'queue-data/redis-url')).mode & 0o777).toBe(0o600);
  expect(postern.output + JSON.stringify(familyOf(postern))).not.toContain(url.password);

  const second = await runPostern(['start'], { cwd, env });
  expect([second.status, second.stderr]).toEqual([1, expect.stringMatching(/Another `postern start`/)]);
  receiver.respond = () => 410;
  await send();
  const [{ body, headers }] = await receiver.got(1);
  expect(verify(body, headers, read('secrets/WEBHOOK_SECRET'))).toBe(true);
  const counts = async () => JSON.parse((await runPostern(['queue', '--json'], { cwd })).stdout);
  await until(async () => (await counts()).dead === 1, 'the dead letter');
});

it('starts again whatever dies', async () => {
  const { start, send, receiver } = await setUp();
  const postern = await start();
  const victims = familyOf(postern).filter(({ command }) => /redis-server|(ingress|worker)$/.test(command));
  expect(victims).toHaveLength(3);
  for (const { pid } of victims) process.kill(pid, 'SIGKILL');
  const id = await send();
  expect((await receiver.got(1))[0].json.id).toBe(id);
});

it('leaves no process after kill -9, and the next run has the mail and the secret', async () => {
  const { start, send, receiver, read, cwd } = await setUp({ WEBHOOK_RETRY_DELAY_MS: 500 });
  receiver.respond = () => 503;
  const first = await start();
  const [family, secret, id] = [familyOf(first), read('secrets/WEBHOOK_SECRET'), await send()];
  await first.kill();
  await until(() => stillRunning(family).length === 0, 'every process to end');
  expect((await runPostern(['queue'], { cwd })).stderr).toContain('only while `postern start` does');

  receiver.requests.length = 0;
  await start();
  const [{ json, body, headers }] = await receiver.got(1);
  expect([json.id, verify(body, headers, secret)]).toEqual([id, true]);
});

it('runs no Redis of its own when REDIS_URL is set', async () => {
  const { start, send, receiver, cwd } = await setUp({ REDIS_URL: (await startRedis()).url });
  await start();
  const id = await send();
  expect((await receiver.got(1))[0].json.id).toBe(id);
  expect(existsSync(join(cwd, 'queue-data/redis-url'))).toBe(false);
});

it('ends with 1 and stops its Redis when the SMTP port is taken', async () => {
  const { env, cwd, read } = await setUp({ PORT: new URL((await startReceiver()).url).port });
  const { status, stderr } = await runPostern(['start'], { cwd, env });
  expect([status, stderr]).toEqual([1, expect.stringContaining('Choose another with PORT')]);
  const client = new Redis(read('redis-url'), { lazyConnect: true, retryStrategy: () => null });
  await expect(client.on('error', () => {}).connect()).rejects.toThrow();
});

it('makes no try-out of mail that is waiting when its destination is forgotten', async () => {
  const { start, send, receiver, env, cwd } = await setUp();
  receiver.respond = () => 500;
  const first = await start();
  await send();
  await first.printed(/Attempt failed/);
  await first.stop();

  const second = new Postern(['start'], { ...env, WEBHOOK_URL: undefined }, cwd);
  await second.printed(/Dead letter.*rule-removed/);
  expect(second.stderr).toContain('mail is waiting');
});
