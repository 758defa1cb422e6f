import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { makeMail, sendMail, startRelay, until, withRules, type Relay } from '../harness';

const isReady = async (http: string) => (await fetch(`${http}/readyz`)).ok;
const sendOnceAccepted = (relay: Relay) => until(() => relay.send(), 'the ingress to accept mail');

test('another worker takes over from one that is killed in mid-request', async () => {
  const relay = await startRelay();
  relay.receiver.respond = () => {};
  const first = await relay.startWorker();
  const id = await relay.send();
  await relay.receiver.got(1);
  await first.kill();

  relay.receiver.respond = () => 200;
  await relay.startWorker();
  await relay.reached(id, 'delivered');
  const [before, after] = relay.receiver.requests;
  expect(after.headers['webhook-id']).toBe(before.headers['webhook-id']);
});

test('a worker starts before Redis, and goes on after Redis is killed or frozen', async () => {
  const relay = await startRelay();
  const { redis } = relay;
  const early = await relay.send();
  await redis.child.kill();
  const worker = await relay.startWorker();
  expect(await isReady(worker.http)).toBe(false);
  await redis.start();
  await relay.reached(early, 'delivered');

  await redis.child.kill();
  await redis.start();
  await relay.reached(await sendOnceAccepted(relay), 'delivered');

  redis.child.freeze();
  await until(async () => !(await isReady(worker.http)), 'the worker to notice');
  redis.child.thaw();
  await relay.reached(await sendOnceAccepted(relay), 'delivered');
  expect(await isReady(worker.http)).toBe(true);
});

test('workers drain a Redis that is full, retries included', async () => {
  const relay = await startRelay();
  const mail = { attachments: [{ filename: 'a.bin', content: randomBytes(200_000) }] };
  const ids = await relay.sendMany(10, mail);
  await relay.redis.call('CONFIG', 'SET', 'maxmemory', 1);
  expect((await sendMail(relay.ingress.port, makeMail())).code).toBe(451);

  relay.receiver.respond = ({ headers, json }) =>
    json.id === ids[0] && headers['x-inbound-email-attempt'] === '1' ? 500 : 200;
  await relay.startWorker();
  for (const id of ids) await relay.reached(id, 'delivered');
  expect(await relay.heldBytes()).toBe(0);
});

test('a message whose ingress died before adding its job is found and delivered', async () => {
  const relay = await startRelay();
  const id = await relay.send();
  await relay.redis.call('DEL', `postern:{postern}:inbox:${id}`, 'postern:{postern}:inbox:wait');
  await relay.startWorker();
  expect((await relay.receiver.got(1))[0].json.id).toBe(id);
});

test.each([
  ['is there', false],
  ['is lost', true],
])('a message that an earlier job also names is delivered once, when its own job %s', async (_, isLost) => {
  const relay = await startRelay();
  const id = await relay.send();
  // A batch's job names a message that the full queue refused, and that the ingress then stored with a new job.
  const connection = new Redis(relay.redis.url);
  const inbox = new Queue('inbox', { connection, prefix: 'postern:{postern}' });
  await inbox.add('route', { v: 1, ids: [id] }, { jobId: 'earlier_x2' });
  if (isLost) await inbox.remove(id);
  await inbox.close();
  connection.disconnect();

  await relay.startWorker();
  await relay.reached(id, 'delivered');
  await until(
    async () => (await relay.redis.call('LLEN', 'postern:{postern}:inbox:active')) === 0,
    'both jobs',
  );
  expect(relay.receiver.requests).toHaveLength(1);
});

test('on SIGTERM a request in flight finishes, and is not repeated', async () => {
  const relay = await startRelay();
  let pending: ServerResponse;
  relay.receiver.respond = (_, response) => void (pending = response);
  const worker = await relay.startWorker();
  const id = await relay.send();
  await relay.receiver.got(1);
  const exited = worker.stop();
  await worker.printed(/"Stopping"/);
  pending!.end();
  expect(await exited).toBe(0);
  expect(worker.logs.at(-1).message).toBe('Stopped');
  expect(await relay.redis.call('HGET', `postern:{postern}:m:${id}`, 'state')).toBe('delivered');
});

test('on SIGTERM a worker exits even when Redis is away', async () => {
  const relay = await startRelay({ SMTP_CLOSE_TIMEOUT: 1500 });
  relay.receiver.respond = async () => (await relay.redis.child.kill(), 200);
  const worker = await relay.startWorker();
  await relay.send().catch(() => {});
  await worker.printed(/"Delivered"/);
  expect(await worker.stop()).toBe(0);
});

test('a plan that a fail-over loses is made again', async () => {
  const relay = await startRelay({ REDIS_LEASE_MS: 1000 });
  const { receiver, redis } = relay;
  const key = (name: string) => `postern:{postern}:${name}`;
  await relay.startWorker(
    withRules({ name: 'a', webhook: `${receiver.url}/a` }, { name: 'b', webhook: `${receiver.url}/b` }),
  );

  // The plan is lost while its first attempts are in flight.
  const held: ServerResponse[] = [];
  receiver.respond = (_, response) => void held.push(response);
  const id = await relay.send();
  const planned = (await receiver.got(2)).map(({ headers }) => `d:${headers['webhook-id']}`);
  await redis.call('HDEL', key(`m:${id}`), ...planned);
  await redis.call('ZADD', key('incoming'), 0, id);
  receiver.respond = ({ path }, response) =>
    path === '/a' ? 200 : void response.writeHead(503, { 'retry-after': '3' }).end();
  for (const response of held) response.writeHead(response.req.url === '/a' ? 200 : 500).end();
  await relay.reached(id, 'retrying');
  expect(await relay.heldBytes()).toBeGreaterThan(0);

  receiver.respond = () => 200;
  await relay.reached(id, 'delivered');
  expect(receiver.requests.at(-1)!.path).toBe('/b');
});
