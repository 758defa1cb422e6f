// The scripts that carry the promise, each run by itself on a real Redis. Any of them may be sent twice.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { onCleanUp, startRedis } from '../../test/harness';
import { Script } from './redis/script';

const FOLDER = join(__dirname, 'lua');
const FILES = readdirSync(FOLDER).filter((name) => name.endsWith('.lua'));
const LIMITS = { maxBytes: 10_000, maxMessages: 10 };
const ALL = {
  key: 'app',
  leaseMs: 60_000,
  limit: 10,
  firstAttempts: 10,
  retries: 10,
  retriesAhead: 0,
  newestFirst: false,
  overdueMs: 60_000,
};

async function startScripts() {
  const redis = new Redis((await startRedis()).url);
  onCleanUp(() => redis.disconnect());
  const run = (name: string, args: object, ...values: string[]) =>
    redis.eval(
      new Script(name).source(),
      2,
      'p',
      'p:nothing',
      'p',
      JSON.stringify(args),
      ...values,
    ) as Promise<unknown[]>;
  const commit = (id: string, more = {}, limits = {}) =>
    run(
      'commit-messages',
      {
        now: 1,
        jobId: id,
        ...LIMITS,
        ...limits,
        messages: [{ id, bytes: 5, fieldsWritten: 0, threadId: 't', ...more }],
      },
      '{}',
      'words',
      '{}',
      'raw',
    );
  const save = (id: string, delivery: object, more = {}) => {
    const args = {
      now: Date.now(),
      retentionMs: 0,
      maxHistory: 10,
      holdMs: 1000,
      leaseMs: 60_000,
      saves: [{ id, count: 1, mayAdd: true, entry: id, ...more }],
    };
    const defaults = {
      id: `${id}_1`,
      ruleName: 'rule',
      destination: { key: 'app', label: 'App' },
      state: 'waiting',
      round: 0,
      attempts: 0,
    };
    return run('save-deliveries', args, JSON.stringify({ ...defaults, ...delivery }));
  };
  const keys = async () => (await redis.keys('*')).filter((key) => !key.includes('stats')).sort();
  return { redis, run, commit, save, keys, stateOf: (id: string) => redis.hget(`p:m:${id}`, 'state') };
}

test.each(FILES)('%s is headed by its keys, its result and every argument that it reads', (file) => {
  const [, header = '', body = ''] =
    /^--\[\[(.*?)\]\](.*)/s.exec(readFileSync(join(FOLDER, file), 'utf8')) ?? [];
  expect(header).toMatch(/Keys:.*Result:/s);
  for (const [, name] of body.matchAll(/\bargs\.(\w+)/g)) expect(header).toContain(name);
});

test('every script compiles', async () => {
  const { redis } = await startScripts();
  for (const file of FILES)
    expect(await redis.script('LOAD', new Script(file.slice(0, -4)).source())).toHaveLength(40);
});

test('a commit that is sent twice stores and counts one message', async () => {
  const { redis, commit } = await startScripts();
  expect([(await commit('a'))[2], (await commit('a'))[2]]).toEqual([['ok'], ['ok']]);
  expect([await redis.get('p:bytes'), await redis.zcard('p:incoming'), await redis.zcard('p:index')]).toEqual(
    ['5', 1, 1],
  );
});

test('a commit past a limit, or without a chunk that was written ahead, stores nothing', async () => {
  const { commit, keys } = await startScripts();
  expect((await commit('a', {}, { maxBytes: 4 }))[2]).toEqual(['full']);
  expect((await commit('a', {}, { maxMessages: 0 }))[2]).toEqual(['full']);
  expect((await commit('a', { fieldsWritten: 2 }))[2]).toEqual(['lost']);
  expect(await keys()).toEqual([]);
});

test('a chunk counts once, and is freed when its lease has run out', async () => {
  const { redis, run, keys } = await startScripts();
  for (let i = 0; i < 2; i++)
    await run('stage-chunk', { id: 'a', index: 0, maxBytes: 100, leaseEnd: 50 }, 'chunk');
  await run('free-abandoned-chunks', { now: 49 });
  expect(await redis.get('p:bytes')).toBe('5');
  await run('free-abandoned-chunks', { now: 50 });
  expect([await keys(), await redis.get('p:bytes')]).toEqual([['p:bytes'], '0']);
});

test('a withdrawal takes back an unrouted message, and leaves a routed one', async () => {
  const { run, commit, save, stateOf } = await startScripts();
  for (const id of ['a', 'b']) await commit(id);
  await save('b', {});
  for (const id of ['a', 'b']) await run('withdraw-message', { id });
  expect([await stateOf('a'), await stateOf('b')]).toEqual([null, 'waiting']);
});

test('a delivered message leaves only its history, and a late attempt does not undo it', async () => {
  const { redis, commit, save, keys, stateOf } = await startScripts();
  await commit('a');
  await save('a', {});
  await save('a', { state: 'delivered', attempts: 1 });
  await save('a', { state: 'retrying', attempts: 1 });
  expect(await stateOf('a')).toBe('delivered');
  expect(await keys()).toEqual([
    'p:bytes',
    'p:finished',
    'p:index',
    'p:m:a',
    'p:record-bytes',
    'p:threads:v1',
  ]);
  expect(await redis.mget('p:bytes', 'p:record-bytes')).toEqual(['0', '0']);
});

test('a dead letter counts once, keeps its content, and leaves the set on a replay', async () => {
  const { redis, commit, save } = await startScripts();
  await commit('a');
  for (let i = 0; i < 2; i++) await save('a', { state: 'dead', attempts: 1 });
  expect([await redis.hgetall('p:dead-counts'), await redis.exists('p:c:a')]).toEqual([{ app: '1' }, 1]);
  await save('a', { round: 1, attempts: 1 });
  expect([await redis.exists('p:dead', 'p:dead-counts'), await redis.zcard('p:waiting:app')]).toEqual([0, 1]);
});

test('a claim leases a delivery to one worker, until the lease runs out', async () => {
  const { run, commit, save } = await startScripts();
  await commit('a');
  await save('a', {});
  expect(await run('claim-deliveries', { ...ALL, firstAttempts: 0 })).toEqual([]);
  expect(await run('claim-deliveries', ALL)).toEqual([['a_1', 'first']]);
  expect(await run('claim-deliveries', ALL)).toEqual([]);
  await run('renew-leases', { leaseMs: -1, claims: [{ key: 'app', deliveryId: 'a_1' }] });
  expect(await run('claim-deliveries', ALL)).toEqual([['a_1', 'stalled']]);
});

test('a retry is claimed only when it is due or promoted, and an overdue one despite the breaker', async () => {
  const { run, commit, save } = await startScripts();
  await commit('a');
  await save('a', { state: 'retrying', attempts: 1, nextAt: Date.now() + 60_000 });
  expect((await run('find-due-destinations', { offset: 0, limit: 10 }))[1]).toEqual([]);
  expect(await run('promote-retries', { key: 'app', limit: 10 })).toEqual([1, 0]);
  expect((await run('find-due-destinations', { offset: 0, limit: 10 }))[1]).toEqual([['app', 'App']]);
  expect(await run('claim-deliveries', { ...ALL, retries: 0, overdueMs: 0 })).toEqual([['a_1', 'overdue']]);
});

test('unfinished content leaves Redis only for a shared store, where it does not expire', async () => {
  const { redis, run, commit, save } = await startScripts();
  await commit('a');
  await save('a', { state: 'dead' });
  const offload = (isShared: boolean) =>
    run('mark-offloaded', { id: 'a', folder: 'f/', retainUntil: 1, isShared });
  await offload(false);
  expect(await redis.exists('p:c:a')).toBe(1);
  await offload(true);
  expect([await redis.exists('p:c:a'), await redis.zscore('p:shelved', 'f/')]).toEqual([0, 'inf']);
  expect(await run('release-folder', { id: 'a', folder: 'f/' })).toBe(0);
});

test('a reply under an Idempotency-Key is not withdrawn, since a repeat may have been granted', async () => {
  const { run, commit, stateOf } = await startScripts();
  const reply = { limits: [], receipt: { key: 'receipt', value: 'a', ms: 60_000 } };
  await commit('a', { reply });
  expect((await commit('b', { reply }))[2]).toEqual(['repeated']);
  for (const id of ['a', 'b']) await run('withdraw-message', { id });
  expect([await stateOf('a'), await stateOf('b')]).toEqual(['waiting', null]);
});

test('the oldest link of a thread goes when there are too many', async () => {
  const { run } = await startScripts();
  const link = (args: object) => run('link-thread', { ancestors: [], threadId: 'new', maxLinks: 2, ...args });
  for (const own of ['a', 'b', 'c']) await link({ own, threadId: `of ${own}` });
  expect([await link({ ancestors: ['a'] }), await link({ ancestors: ['b'] })]).toEqual(['new', 'of b']);
});
