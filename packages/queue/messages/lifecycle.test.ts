import { loadSettings } from '#config';
import { SILENT_LOG } from '#telemetry';
import { makeMail, onCleanUp, startRedis } from '../../../test/harness';
import { openQueue, readCounts, type Delivery, type Queue } from '..';

let queue: Queue;
beforeAll(async () => {
  const environment = { REDIS_URL: (await startRedis()).url, RETENTION_DAYS: '1', REDIS_SHARDS: '2' };
  queue = openQueue(loadSettings(['worker'], environment, '').settings, SILENT_LOG, { drains: true });
  onCleanUp(() => queue.redis.close());
  await queue.redis.whenPermitted(() => queue.redis.syncShards());
});

/** Queues a message for two customers, with a delivery for each of `changes`. */
async function routed(...changes: Partial<Delivery>[]) {
  const envelope = {
    from: '',
    to: ['a@one.example', 'b@Two.example'],
    remoteAddress: null,
    helo: null,
    tls: false,
    user: null,
  };
  const id = await queue.enqueuer.submit(makeMail(), () => ({ envelope, auth: null, trusted: true }));
  const deliveries = changes.map((change, i): Delivery => ({
    id: `${id}_${i}`,
    ruleName: 'rule',
    actionIndex: i,
    type: 'webhook',
    destination: { key: 'app', label: 'app' },
    state: 'delivered',
    round: 0,
    startedAt: 0,
    earlierAttempts: 0,
    attempts: 0,
    log: [],
    ...change,
  }));
  await queue.messages.save(id, deliveries, { mayAdd: true, entry: id });
  return { id, deliveries, read: () => queue.messages.get(id) };
}

test('an attempt that ends after the erasure does not bring the message back, and asks for another pass', async () => {
  const { id, deliveries, read } = await routed({ state: 'waiting' });
  await queue.erasures.erase((await read())!);
  expect(await queue.erasures.claim(10)).toEqual([id]);
  await queue.erasures.runPass(id, async () => {});
  expect(await queue.erasures.claim(10)).toEqual([]);

  expect(await queue.messages.save(id, [{ ...deliveries[0], state: 'retrying' }], { mayAdd: true })).toBe(
    false,
  );
  expect(await read()).toBeUndefined();
  expect(await readCounts(queue.redis)).toMatchObject({ waiting: 0, retrying: 0, bytes: 0 });
  expect(await queue.erasures.claim(10)).toEqual([id]);
});

test("one customer's erasure ends only that customer's deliveries, even those in flight", async () => {
  const { id, deliveries, read } = await routed(
    { recipient: 'a@one.example', state: 'waiting' },
    { recipient: 'b@two.example', state: 'dead' },
    { state: 'waiting' },
  );
  expect(await queue.erasures.eraseFor(id, ['one.example'])).toBeUndefined();
  await queue.messages.save(id, [{ ...deliveries[0], state: 'retrying' }]);
  const message = (await read())!;
  expect(message).toMatchObject({ content: { in: 'redis' }, erasedFor: ['one.example'] });
  const states = message.deliveries.sort((a, b) => a.actionIndex - b.actionIndex).map(({ state }) => state);
  expect(states).toEqual(['dropped', 'dead', 'waiting']);
});

test('when two customers erase at once, the message goes', async () => {
  const { id, read } = await routed({ recipient: 'a@one.example' }, { recipient: 'b@two.example' });
  await Promise.all(['one.example', 'two.example'].map((domain) => queue.erasures.eraseFor(id, [domain])));
  expect(await read()).toBeUndefined();
});

test('stored content is neither given up nor moved to a disk that no console reads', async () => {
  const { id, read } = await routed({ keepUntil: Date.now() + 60_000 });
  await queue.offload.skipRetention(id);
  await queue.offload.markOffloaded(id, `content/${id}/`, { isShared: false, consolesRead: false });
  expect((await read())?.content).toEqual({ in: 'redis' });
});

test('a folder that was claimed as expired just before its retention began is kept', async () => {
  const { id, read } = await routed({});
  const folder = `content/${id}/`;
  await queue.offload.markOffloaded(id, folder, { isShared: true, consolesRead: false });
  const remove = jest.fn();
  await queue.offload.expire(id, folder, remove);
  expect(remove).not.toHaveBeenCalled();
  expect((await read())?.content).toEqual({ in: 'store', folder });
});

test('saves that share a batch keep their order, and a damaged record fails only its own', async () => {
  const all = await Promise.all(Array.from({ length: 8 }, () => routed({ state: 'waiting' })));
  // At least four are in one shard, and the saves of one turn go together.
  const shards = all.map(({ id }) => queue.redis.shardOf(id));
  const shard = shards.find((one) => shards.filter((other) => other === one).length >= 4)!;
  const [first, before, damaged, after] = all.filter((_, i) => shards[i] === shard);
  await shard.client.hset(shard.key(`m:${damaged.id}`), 'd:other', 'no JSON');
  const save = ({ id, deliveries }: typeof first, state: Delivery['state']) =>
    queue.messages.save(id, [{ ...deliveries[0], state }]);

  const results = await Promise.allSettled([
    save(first, 'delivered'),
    save(before, 'retrying'),
    save(before, 'dead'),
    save(damaged, 'delivered'),
    save(after, 'delivered'),
  ]);
  expect(results.map(({ status }) => status === 'fulfilled')).toEqual([true, true, true, false, true]);
  const states = await Promise.all([first, before, after].map(async ({ read }) => (await read())!.state));
  expect(states).toEqual(['delivered', 'dead', 'delivered']);
  await expect(save(damaged, 'delivered')).rejects.toThrow(/Expected value/);
  await shard.client.hdel(shard.key(`m:${damaged.id}`), 'd:other');
});
