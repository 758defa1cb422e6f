import { setTimeout as sleep } from 'node:timers/promises';
import { startReceiver, startRelay, until, withRules } from '../harness';

const QUICKLY = { WEBHOOK_RETRY_DELAY_MS: 100, WEBHOOK_RETRY_MAX_DELAY_MS: 200 };

test('each action is retried on its own, and ends as its answers and options say', async () => {
  const relay = await startRelay(QUICKLY);
  const { receiver } = relay;
  const to = (path: string) => receiver.requests.filter((request) => request.path === path);
  receiver.respond = ({ path }, response) => {
    if (path === '/flaky') return to(path).length < 4 ? 500 : 204;
    if (path === '/busy' && to(path).length === 1)
      return void response.writeHead(429, { 'retry-after': '2' }).end();
    if (path === '/moved')
      return void response.writeHead(302, { location: `${receiver.url}/elsewhere` }).end();
    if (path === '/endless') return void response.writeHead(200).write('x'.repeat(200_000));
    if (path !== '/hangs') return path === '/gone' ? 410 : 200;
  };
  const rule = (name: string, options = {}) => ({
    name,
    actions: [{ type: 'webhook', url: `${receiver.url}/${name}`, ...options }],
  });
  await relay.startWorker(
    withRules(
      ...['fine', 'flaky', 'busy', 'gone', 'endless'].map((name) => rule(name)),
      rule('moved', { maxAttempts: 2 }),
      rule('hangs', { timeout: 300, retryOnTimeout: false }),
    ),
  );
  await relay.send();

  await until(() => to('/flaky').length === 4 && to('/busy').length === 2, 'the retries');
  const reasons = (await relay.dead(3)).map(({ ruleName, reason }) => [ruleName, reason]);
  expect(Object.fromEntries(reasons)).toEqual({ gone: 'rejected', moved: 'max-attempts', hangs: 'timeout' });
  expect(['/fine', '/gone', '/endless', '/moved', '/elsewhere'].map((path) => to(path).length)).toEqual([
    1, 1, 1, 2, 0,
  ]);

  const flaky = to('/flaky');
  expect(flaky.map(({ headers }) => headers['x-inbound-email-attempt'])).toEqual(['1', '2', '3', '4']);
  expect(new Set(flaky.map(({ headers }) => headers['webhook-id'])).size).toBe(1);
  expect(new Set(flaky.map(({ headers }) => headers['x-inbound-email-signature'])).size).toBe(4);
  expect(flaky[2].at - flaky[1].at).toBeGreaterThanOrEqual(2000);
  expect(to('/busy')[1].at - to('/busy')[0].at).toBeGreaterThanOrEqual(2000);
});

test('a hanging destination holds up no other, and gets no more than its share', async () => {
  const relay = await startRelay({ WEBHOOK_CONCURRENCY: 2, WEBHOOK_TIMEOUT: 80_000, MAX_QUEUE_SIZE: 100 });
  const hanging = await startReceiver(() => {});
  const worker = await relay.startWorker(
    withRules({ webhook: hanging.url }, { webhook: relay.receiver.url }),
  );
  for (const batch of [1, 2, 3]) {
    await relay.sendMany(80);
    await relay.receiver.got(80 * batch);
  }
  expect(hanging.requests).toHaveLength(2);
  await worker.kill();
});

test('a destination that is down gets probes, and its whole backlog once it is back', async () => {
  const relay = await startRelay();
  relay.receiver.respond = () => 503;
  const worker = await relay.startWorker();
  const ids = await relay.sendMany(150);
  await worker.printed(/A destination is down/);
  expect(await worker.metric('postern_destination_up')).toBe(0);
  await relay.receiver.got(relay.receiver.requests.length + 2);
  expect(relay.receiver.requests.length).toBeLessThan(75);
  expect(await worker.metric('postern_queue_depth')).toBeGreaterThanOrEqual(150);

  const delivered = new Set<string>();
  relay.receiver.respond = ({ json }) => (delivered.add(json.id), 200);
  await until(() => delivered.size === ids.length, 'the backlog');
  await until(async () => (await relay.heldBytes()) === 0, 'Redis to let go');
});

test('a retry does not wait for the end of a backlog of new mail', async () => {
  const relay = await startRelay({ WEBHOOK_CONCURRENCY: 1, MAX_QUEUE_SIZE: 200 });
  const { receiver } = relay;
  let refuse!: (status: number) => void;
  const refusal = new Promise<number>((resolve) => (refuse = resolve));
  // The app takes 20 ms for a message, so at most 55 go by in the second before the retry is due.
  receiver.respond = () => (receiver.requests.length === 1 ? refusal : sleep(20, 200));
  await relay.startWorker();
  const refused = await relay.send();
  await receiver.got(1);
  await relay.sendMany(120);
  refuse(500);

  const order = (await receiver.got(122)).map(({ json }) => json.id);
  expect(order.indexOf(refused, 1)).toBeGreaterThan(0);
  expect(order.indexOf(refused, 1)).toBeLessThan(80);
});

test('messages that always fail do not hold up new mail, and expire', async () => {
  const relay = await startRelay({ ...QUICKLY, WEBHOOK_RETRY_FOR_MS: 4000 });
  relay.receiver.respond = ({ json }) => (json.subject === 'bad' ? 500 : 200);
  await relay.startWorker();
  const bad = await relay.sendMany(12, { subject: 'bad' });
  for (const id of await relay.sendMany(20)) await relay.reached(id, 'delivered');
  expect((await relay.dead(bad.length)).map(({ reason }) => reason)).toEqual(bad.map(() => 'expired'));
});
