import { filler, freePort, isEmptied, makeMail, play, RedisServer } from './support';
import { startIngress, until, type Ingress } from './support';

const recovers = (ingress: Ingress) => until(async () => (await ingress.send()).code === 250, 'a 250');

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

  const replies = await Promise.all([1, 2, 3, 4].map(() => ingress.send()));
  expect(replies.map(({ code }) => code).sort()).toEqual([250, 250, 451, 451]);
  await play(await ingress.open(), `C: MAIL FROM:<> \n S: 451 4.3.1 The queue is full`);
  // Messages that arrive together share a job.
  const accepted = replies.filter(({ code }) => code === 250).map(({ id }) => id);
  const hasAccepted = (ids: string[]) => ids.some((id) => accepted.includes(id));
  await until(async () => (await ingress.jobs()).every(hasAccepted), 'no job for refused messages alone');
  expect((await ingress.jobs()).flat()).toEqual(expect.arrayContaining(accepted));
});
