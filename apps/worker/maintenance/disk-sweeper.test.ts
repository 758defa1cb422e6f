import { setMaxListeners } from 'node:events';
import { mkdirSync, rmSync } from 'node:fs';
import { loadSettings } from '#config';
import type { Messages } from '#queue';
import { Storage } from '#storage';
import { makeObject } from '../../../packages/storage/testing/objects';
import { startLightS3, tempFolder, until } from '../../../test/harness';
import { DiskSweeper } from './disk-sweeper';

/** A disk with `count` files that await upload. `keys` is in the order in which a first sweep meets them. */
async function diskWith(count: number, size?: number) {
  const s3 = await startLightS3();
  const { settings } = loadSettings(['worker'], { LOCAL_STORAGE_PATH: tempFolder(), ...s3.settings }, '');
  const log = { error: jest.fn(), warn: jest.fn(), info() {}, debug() {} };
  const storage = new Storage(settings, log);
  for (const { info, bytes } of Array.from({ length: count }, () => makeObject(size)))
    await storage.disk.put(info, bytes);
  const onDisk = async () => (await storage.disk.survey(0)).map(({ messageId }) => `${messageId}/1`);
  // With a bucket, a sweep looks up no message for an attachment.
  const messages = {} as Messages;
  const erased = new Set<string>();
  const running = new AbortController();
  setMaxListeners(100, running.signal);
  const sweeper = new DiskSweeper({
    settings,
    log,
    storage,
    messages,
    erasures: { isErased: async (id) => erased.has(id) },
    stopping: running.signal,
  });
  return { s3, log, erased, storage, sweeper, running, onDisk, keys: await onDisk() };
}

test.each([400, 403, 413])(
  'files that S3 refuses with %d do not hold up those behind them',
  async (status) => {
    const { s3, sweeper, onDisk, keys } = await diskWith(8);
    const refused = keys.slice(0, 5);
    s3.failPut = (key) => (refused.includes(key) ? status : undefined);
    await sweeper.sweep();
    expect(await onDisk()).toEqual(refused);
    expect(new Set(s3.objects.keys())).toEqual(new Set(keys.slice(5)));
    expect(sweeper.awaitingUpload).toBe(5);
  },
);

test('files that fail like an outage go last in the next sweep', async () => {
  const { s3, sweeper, onDisk, keys } = await diskWith(20);
  const failing = keys.slice(0, 16);
  s3.failPut = (key) => (failing.includes(key) ? 'reset' : undefined);
  await sweeper.sweep();
  expect(await onDisk()).toEqual(keys);
  await sweeper.sweep();
  expect(await onDisk()).toEqual(failing);
});

test('an upload that hangs does not hold up those behind it', async () => {
  const { s3, sweeper, running, onDisk, keys } = await diskWith(40, 1_000_000);
  s3.failPut = (key) => (key === keys[0] ? 'hang' : undefined);
  const swept = sweeper.sweep();
  await until(async () => (await onDisk()).length === 1, 'the other files to leave');
  running.abort();
  await swept;
  expect(await onDisk()).toEqual([keys[0]]);
  expect(s3.objects.size).toBe(39);
});

test('a network that is too slow to share still takes every file in one sweep', async () => {
  const { storage, sweeper, onDisk } = await diskWith(40);
  const bucket = storage.bucket!;
  const put = bucket.put.bind(bucket);
  const sharing = new Set<{ isShared: boolean }>();
  bucket.put = async (...args) => {
    const upload = { isShared: false };
    sharing.add(upload);
    if (sharing.size > 1) for (const one of sharing) one.isShared = true;
    const result = await put(...args).finally(() => sharing.delete(upload));
    if (upload.isShared) throw new Error('S3 did not answer in time');
    return result;
  };
  await sweeper.sweep();
  expect(await onDisk()).toEqual([]);
});

test('a file whose message is erased during its upload does not stay in the bucket', async () => {
  const { s3, erased, sweeper, onDisk, keys } = await diskWith(2);
  s3.failPut = (key) => void (key === keys[0] && erased.add(key.split('/')[0]));
  await sweeper.sweep();
  expect([...s3.objects.keys()]).toEqual([keys[1]]);
  expect(await onDisk()).toEqual([]);
});

test('a sweep stops trying once S3 is plainly down', async () => {
  const { s3, sweeper, keys } = await diskWith(40);
  const tried = new Set();
  s3.failPut = (key) => tried.add(key) && 503;
  await sweeper.sweep();
  expect(tried).toEqual(new Set(keys.slice(0, 16)));
  expect(sweeper.awaitingUpload).toBe(40);
});

test('a file whose description cannot be read does not hold up those behind it', async () => {
  const { log, storage, sweeper, onDisk, keys } = await diskWith(3);
  const description = `${await storage.disk.pathOf(keys[0])}.info`;
  rmSync(description);
  mkdirSync(description);
  await sweeper.sweep();
  expect(await onDisk()).toEqual([keys[0]]);
  expect(log.error).toHaveBeenCalledWith('A file on disk cannot be read, and is kept', expect.anything());
});
