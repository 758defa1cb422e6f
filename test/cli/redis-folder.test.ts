import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { claimRedisUrl, recordedRedisUrl } from '../../apps/cli/redis/address';
import { startReceiver, startRedis, tempFolder } from '../harness';

function folderWith(files: Record<string, string | number>) {
  const folder = tempFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), String(text));
  return folder;
}

async function runningRedis() {
  const { child, port } = await startRedis(['requirepass hush']);
  return { child, url: `redis://:hush@127.0.0.1:${port}` };
}

it('ends a Redis that was left behind, and keeps its address', async () => {
  const { child, url } = await runningRedis();
  expect((await claimRedisUrl(folderWith({ 'redis-url': url }))).href).toBe(url);
  expect(await child.exited).toBe(0);
});

it('gives no rival to the frozen Redis of a living `start`', async () => {
  const { child, url } = await runningRedis();
  child.freeze();
  const folder = folderWith({ 'redis-url': url, 'start.pid': child.process.pid! });
  await expect(claimRedisUrl(folder)).rejects.toThrow(/Another `postern start`/);
  expect(recordedRedisUrl(folder)).toBe(url);
});

it('moves to another port when a stranger has taken its own', async () => {
  const { host } = new URL((await startReceiver()).url);
  const folder = folderWith({ 'redis-url': `redis://:hush@${host}` });
  const url = await claimRedisUrl(folder);
  expect([url.host === host, recordedRedisUrl(folder)]).toEqual([false, url.href]);
});

it('replaces an address that cannot be read', async () => {
  expect((await claimRedisUrl(folderWith({ 'redis-url': '' }))).protocol).toBe('redis:');
});
