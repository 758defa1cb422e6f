import { LIMITS } from '#mail';
import { filler, freePort, makeMail, NOTHING, onCleanUp, play, RedisServer } from './support';
import { repliesUntilClosed, startIngress, until, type Ingress } from './support';

const recovers = (ingress: Ingress) => until(async () => (await ingress.send()).code === 250, 'a 250');
const isEmptied = (ingress: Ingress) =>
  until(async () => JSON.stringify(await ingress.holdings()) === JSON.stringify(NOTHING), 'an empty Redis');

/** A client in the middle of a message that is large enough to be partly in Redis. */
async function halfway(ingress: Ingress) {
  const client = await ingress.open();
  await client.begin();
  client.socket.write(`Subject: Large\r\n\r\n${filler(3)}`);
  await until(async () => (await ingress.holdings()).bytes > 0, 'the first pieces');
  return client;
}

test('started before Redis, and when Redis restarts, it says 451 and recovers by itself', async () => {
  const redis = new RedisServer(await freePort());
  const ingress = await startIngress({ SMTP_RATE_LIMIT_MAX_CONNECTIONS: 1000 }, redis);
  expect((await ingress.send()).text).toMatch(/^451 4\.3\.0 /);
  expect([await ingress.status('/healthz'), await ingress.status('/readyz')]).toEqual([200, 503]);
  await redis.start();
  await recovers(ingress);

  const client = await ingress.open();
  await client.begin();
  await redis.child.kill();
  expect((await client.say('Subject: Cut off\r\n.')).code).toBe(451);
  await redis.start();
  await recovers(ingress);
  expect(await ingress.status('/readyz')).toBe(200);
  await until(async () => (await ingress.holdings()).jobs === 2, 'the two accepted messages alone');
});

test('a frozen Redis gives 451, and the write that lands after it is taken back', async () => {
  const ingress = await startIngress();
  const client = await ingress.open();
  await client.begin();
  ingress.redis.child.freeze();
  expect((await client.say('Subject: Late\r\n.')).code).toBe(451);
  expect((await client.say('MAIL FROM:<>')).code).toBe(451);
  ingress.redis.child.thaw();
  await isEmptied(ingress);
  await recovers(ingress);
});

test('a full Redis and a full queue give 451 until there is room', async () => {
  const ingress = await startIngress({ MAX_QUEUE_SIZE: 2, MAX_QUEUE_BYTES: '3MiB' });
  expect((await ingress.send(makeMail({ text: filler(4) }))).text).toMatch(/^451 4\.3\.1 /);
  await isEmptied(ingress);

  await ingress.redis.call('CONFIG', 'SET', 'maxmemory', 1);
  expect((await ingress.send()).text).toMatch(/^451 4\.3\.1 /);
  await ingress.redis.call('CONFIG', 'SET', 'maxmemory', 0);

  const codes = await Promise.all([1, 2, 3, 4].map(async () => (await ingress.send()).code));
  expect(codes.sort()).toEqual([250, 250, 451, 451]);
  await play(await ingress.open(), `C: MAIL FROM:<> \n S: 451 4.3.1 The queue is full`);
  await until(async () => (await ingress.holdings()).jobs === 2, 'no job for a refused message');
});

describe('nothing stays of', () => {
  let ingress: Ingress;
  beforeAll(async () => {
    ingress = await startIngress({ REDIS_LEASE_MS: 500, SMTP_MAX_MESSAGE_SIZE: '4MiB' });
  });

  test.each(['end', 'resetAndDestroy'] as const)('a message whose client drops with %s()', async (drop) => {
    (await halfway(ingress)).socket[drop]();
    await isEmptied(ingress);
    await until(async () => (await ingress.metric('postern_smtp_open_connections')) === 0, 'a free slot');
  });

  test('a message over the size cap, even before it ends', async () => {
    const client = await halfway(ingress);
    client.socket.write(filler(2));
    await isEmptied(ingress);
    expect((await client.say('.')).code).toBe(552);
  });

  const opening = (name: string) => `Content-Type: multipart/mixed; boundary="${name}"\r\n\r\n`;
  const levels = Array.from(
    { length: LIMITS.depth + 1 },
    (_, level) => `${opening(`b${level}.`)}--b${level}.\r\n`,
  );
  test.each([
    ['header size', `X-Long: ${'x'.repeat(LIMITS.headerBytes)}\r\n\r\nText`, LIMITS.headerBytes],
    ['depth', `${levels.join('')}\r\nText`, LIMITS.depth],
    ['part count', opening('b') + '--b\r\n\r\nText\r\n'.repeat(LIMITS.parts + 1) + filler(3), LIMITS.parts],
  ])('a message past the limit on %s, which the 552 names', async (_, raw, limit) => {
    expect((await ingress.send(raw)).text).toMatch(new RegExp(`^552 5.3.4 .*limit of ${limit} `));
    await isEmptied(ingress);
  });

  test('a message whose ingress is killed, once its lease has ended', async () => {
    const doomed = await startIngress({ REDIS_LEASE_MS: 500 }, ingress.redis);
    await halfway(doomed);
    await doomed.kill();
    await isEmptied(ingress);
  });
});

test('a large message is stored whole, and one that Redis lost a part of gets 451', async () => {
  const ingress = await startIngress();
  const client = await halfway(ingress);
  await ingress.redis.call('FLUSHALL');
  expect((await client.say(`${filler(1)}.`)).code).toBe(451);
  const raw = `Subject: Large\r\n\r\n${Array.from({ length: 500_000 }, (_, line) => `.${line}\r\n`).join('')}`;
  expect((await ingress.stored(await client.send(raw))).sent === raw).toBe(true);
});

test('clients that are silent or trickle lose their slots', async () => {
  const ingress = await startIngress({ SMTP_SOCKET_TIMEOUT: 400 });
  const [silent, inCommand, inData] = await Promise.all([ingress.open(), ingress.open(), ingress.open()]);
  const drip = setInterval(() => inCommand.socket.write('x'), 50);
  onCleanUp(() => clearInterval(drip));
  await inData.begin();
  const dataDrip = setInterval(() => inData.socket.write('x'), 50);
  onCleanUp(() => clearInterval(dataDrip));
  for (const client of [silent, inCommand, inData]) {
    expect(await repliesUntilClosed(client)).toEqual(['421 4.4.2 Timeout, closing the connection']);
  }
  expect(await ingress.metric('postern_smtp_open_connections')).toBe(0);
});

test('on SIGTERM a transaction in flight finishes, and everyone else is told to come back', async () => {
  const ingress = await startIngress();
  const [idle, busy] = await Promise.all([ingress.open(), ingress.open()]);
  await busy.begin();
  const exited = ingress.stop();
  await play(idle, `S: 421 4.3.2 Shutting down \n S: closed`);
  await play(ingress.connect(), `S: 421 4.3.2 Shutting down \n S: closed`);
  expect(await ingress.status('/readyz')).toBe(503);
  const reply = await busy.say('Subject: Last one\r\n.');
  await play(busy, `C: MAIL FROM:<> \n S: 421 4.3.2 \n S: closed`);
  expect(await exited).toBe(0);
  expect(ingress.logs.at(-1).message).toBe('Stopped');
  expect((await ingress.stored(reply)).subject).toBe('Last one');
});

test('SMTP_CLOSE_TIMEOUT ends the process while Redis is frozen and a client stalls', async () => {
  const ingress = await startIngress({ SMTP_CLOSE_TIMEOUT: 400, SMTP_SOCKET_TIMEOUT: 600_000 });
  const client = await ingress.open();
  await client.begin();
  ingress.redis.child.freeze();
  expect(await ingress.stop()).toBe(0);
  expect((await client.reply()).code).not.toBe(250);
});
