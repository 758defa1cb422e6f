import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { loadSettings } from '#config';
import type { Messages } from '#queue';
import { Storage } from '#storage';
import { makeObject } from '../../../packages/storage/testing/objects';
import { startLightS3, tempFolder, until } from '../../../test/harness';
import { DiskSweeper } from './disk-sweeper';

/** A disk with `count` files that await upload. `keys` is in the order in which a first sweep meets them. */
async function diskWith(count: number, size?: number) {
  const folder = tempFolder();
  const s3 = await startLightS3();
  const { settings } = loadSettings(['worker'], { LOCAL_STORAGE_PATH: folder, ...s3.settings }, '');
  const log = { error: jest.fn(), warn: jest.fn(), info() {}, debug() {} };
  const storage = new Storage(settings, log);
  for (const { info, bytes } of Array.from({ length: count }, () => makeObject(size)))
    await storage.disk.put(info, bytes);
  const onDisk = async () => (await storage.disk.survey(0)).map(({ messageId }) => `${messageId}/1`);
  // With a bucket, a sweep looks up no message for an attachment.
  const messages = {} as Messages;
  const running = new AbortController();
  const sweeper = new DiskSweeper({
    settings,
    log,
    storage,
    messages,
    erasures: { isErased: async () => false },
    stopping: running.signal,
  });
  return { s3, log, folder, storage, sweeper, running, onDisk, keys: await onDisk() };
}

test.each([400, 403, 413])(
  'files that S3 refuses with %d do not hold up those behind them',
  async (status) => {
    const { s3, sweeper, onDisk, keys } = await diskWith(8);
    const refused = keys.slice(0, 5);
    s3.failPut = (key) => (refused.includes(key) ? status : undefined);
    await sweeper.sweep();
    expect(await onDisk()).toEqual(refused);
    expect([...s3.objects.keys()]).toEqual(keys.slice(5));
    expect(sweeper.awaitingUpload).toBe(5);
  },
);

test('files that fail like an outage go last in the next sweep', async () => {
  const { s3, sweeper, onDisk, keys } = await diskWith(5);
  const failing = keys.slice(0, 3);
  s3.failPut = (key) => (failing.includes(key) ? 'reset' : undefined);
  await sweeper.sweep();
  await sweeper.sweep();
  expect(await onDisk()).toEqual(failing);
});

test.each(['down', 'refusing'] as const)(
  'after S3 was %s, an upload that hangs holds up no other',
  async (mood) => {
    const { s3, sweeper, running, onDisk, keys } = await diskWith(40, 1_000_000);
    s3.mood = mood;
    await sweeper.sweep();
    s3.mood = 'up';
    s3.failPut = (key) => (key === keys[5] ? 'hang' : undefined);
    const swept = sweeper.sweep();
    await until(() => keys.slice(6).every((key) => s3.objects.has(key)), 'the later files to leave');
    running.abort();
    await swept;
    expect(await onDisk()).toContain(keys[5]);
  },
);

test('a file whose upload broke off is then uploaded alone, since the network may be slow', async () => {
  const { s3, sweeper, folder } = await diskWith(3);
  s3.failPut = () => 'reset';
  await sweeper.sweep();
  const filesAtEachUpload: number[] = [];
  s3.failPut = () => void filesAtEachUpload.push(readdirSync(folder).length / 2);
  await sweeper.sweep();
  expect(filesAtEachUpload).toEqual([3, 2, 1]);
});

test('a sweep stops trying once S3 is plainly down', async () => {
  const { s3, sweeper, keys } = await diskWith(6);
  const tried = new Set();
  s3.failPut = (key) => tried.add(key) && 503;
  await sweeper.sweep();
  expect([...tried]).toEqual(keys.slice(0, 3));
  expect(sweeper.awaitingUpload).toBe(6);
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
