import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  sha256,
  startLightS3,
  startPart,
  startRedis,
  startRelay,
  STORAGE_KEY,
  tempFolder,
  until,
  withRules,
} from '../harness';

const content = randomBytes(100_000);
const attachments = [{ filename: 'a.bin', content }];
const SOON = { S3_RETRY_INTERVAL: 0.003 };

test('with S3 refusing and the disk unwritable, a delivery waits without using up attempts', async () => {
  const [relay, s3] = await Promise.all([startRelay(), startLightS3()]);
  s3.mood = 'refusing';
  const disk = join(tempFolder(), 'disk');
  // Root ignores file modes, so a file stands in the folder's way.
  writeFileSync(disk, '');
  const worker = await relay.startWorker({ ...s3.settings, LOCAL_STORAGE_PATH: disk });
  await relay.send({ attachments });
  await worker.printed(/A delivery has to wait.*Attachments cannot be stored/);
  await relay.reached(await relay.send({ subject: 'no attachment' }), 'delivered');
  expect(relay.receiver.requests).toHaveLength(1);

  rmSync(disk);
  mkdirSync(disk);
  const [, { json, headers }] = await relay.receiver.got(2);
  expect(headers['x-inbound-email-attempt']).toBe('1');
  expect(json.attachmentInfo[0].storageType).toBe('local');
});

test('workers on separate disks each serve a retry, and each upload their own files', async () => {
  // The first worker may use up both quick retries before it stops, and by default the next takes a minute.
  const retries = { WEBHOOK_RETRY_DELAY_MS: 1000, WEBHOOK_RETRY_MAX_DELAY_MS: 2000 };
  const [relay, s3] = await Promise.all([
    startRelay({ ...SOON, ...retries, S3_MAX_RETRIES: 0 }),
    startLightS3(),
  ]);
  s3.mood = 'silent';
  relay.receiver.respond = () => 500;
  const first = await relay.startWorker(s3.settings);
  const id = await relay.send({ attachments });
  const [{ json }] = await relay.receiver.got(1);
  s3.mood = 'down';
  await first.printed(/past S3_MAX_RETRIES/);
  await until(() => first.metric('postern_files_overdue'), 'the metric');
  await first.stop();

  relay.receiver.respond = () => 200;
  const second = await relay.startWorker(s3.settings);
  await relay.reached(id, 'delivered');
  const link = new URL(relay.receiver.requests.at(-1)!.json.attachmentInfo[0].url!);
  expect(sha256(Buffer.from(await (await fetch(link)).arrayBuffer()))).toBe(sha256(content));

  const third = await relay.startWorker(s3.settings);
  const elsewhere = () => fetch(third.http + link.pathname + link.search, { redirect: 'manual' });
  expect((await elsewhere()).headers.get('retry-after')).toBe('30');

  s3.mood = 'up';
  await relay.startWorker(s3.settings, first.cwd);
  for (const { cwd } of [first, second]) {
    await until(() => readdirSync(join(cwd, 'temp-attachments')).length === 0, 'an empty disk');
  }
  expect(s3.objects.get(json.attachmentInfo[0].key!)).toEqual(content);
  expect((await elsewhere()).status).toBe(302);
});

test('a wrong key or a damaged file is told and the file kept, and a previous key still decrypts', async () => {
  const [relay, s3] = await Promise.all([startRelay(SOON), startLightS3()]);
  s3.mood = 'down';
  const first = await relay.startWorker(s3.settings);
  const [sound, damaged] = [await relay.send({ attachments }), await relay.send({ attachments })];
  await relay.receiver.got(2);
  await first.stop();
  const folder = join(first.cwd, 'temp-attachments');
  const path = join(folder, `${damaged}_attachment-1.enc`);
  const bytes = readFileSync(path);
  bytes[5000] ^= 1;
  writeFileSync(path, bytes);

  s3.mood = 'up';
  const rotated = { ...s3.settings, LOCAL_STORAGE_ENCRYPTION_KEY: '22'.repeat(32) };
  const second = await relay.startWorker(rotated, first.cwd);
  await second.printed(/cannot be read, and is kept.*LOCAL_STORAGE_ENCRYPTION_KEY/);
  await second.stop();
  expect(readdirSync(folder)).toHaveLength(4);

  const third = await relay.startWorker(
    { ...rotated, LOCAL_STORAGE_ENCRYPTION_KEY_PREVIOUS: STORAGE_KEY },
    first.cwd,
  );
  await third.printed(/cannot be read, and is kept.*damaged/);
  await until(() => readdirSync(folder).length === 2, 'the sound file to go');
  expect([...s3.objects.keys()]).toEqual([`${sound}/attachment-1`]);
  expect(readFileSync(path)).toEqual(bytes);
});

test('a dead letter that S3 refuses does not keep the others in Redis', async () => {
  const [relay, s3] = await Promise.all([startRelay({ WEBHOOK_RETRY_FOR_MS: 0 }), startLightS3()]);
  relay.receiver.respond = () => 500;
  const [refused, ...others] = await relay.sendMany(4);
  s3.failPut = (key) => (key.includes(refused) ? 403 : undefined);
  const worker = await relay.startWorker(s3.settings);
  await worker.printed(/Content stays in Redis for now/);
  await until(() => others.every((id) => s3.objects.has(`content/${id}/mail.json`)), 'the others to move');
  expect(s3.objects.size).toBe(2 * others.length);
});

test('an upload that hangs does not keep later mail in Redis', async () => {
  const [relay, s3] = await Promise.all([startRelay({ WEBHOOK_RETRY_FOR_MS: 0 }), startLightS3()]);
  relay.receiver.respond = () => 500;
  // An upload of this size is given three minutes.
  const large = await relay.send({ attachments: [{ filename: 'a.bin', content: randomBytes(2_200_000) }] });
  let isHanging = false;
  s3.failPut = (key) => (key === `content/${large}/raw.eml` && (isHanging = true) ? 'hang' : undefined);
  await relay.startWorker(s3.settings);
  await until(() => isHanging, 'the large upload to start');
  const later = await relay.send({ text: 'sent later' });
  const stored = await until(() => s3.objects.get(`content/${later}/raw.eml`), 'the later message to move');
  expect(stored.toString()).toContain('sent later');
});

test('a worker warns at start-up when its links cannot work for a destination', async () => {
  // No mail is sent, so nothing connects to the destination.
  const redis = await startRedis();
  const worker = await startPart('worker', { REDIS_URL: redis.url, WEBHOOK_URL: 'https://app.example/in' });
  const [line] = await worker.printed(/^.*Set PUBLIC_URL.*$/m);
  expect(JSON.parse(line)).toMatchObject({
    links: worker.http,
    destination: expect.stringContaining('app.example'),
  });
});

test('retained content moves to the store, and goes when its time is up', async () => {
  const [relay, s3] = await Promise.all([startRelay({ RETENTION_DAYS: 0.00003 }), startLightS3()]);
  await relay.startWorker({ ...s3.settings, S3_PREFIX: 'in/' });
  const id = await relay.send({ text: 'kept for a while' });
  await until(async () => (await relay.heldBytes()) === 0, 'the content to leave Redis');
  expect(s3.objects.get(`in/content/${id}/raw.eml`)?.toString()).toContain('kept for a while');
  await until(() => s3.objects.size === 0, 'the content to expire');
});

test('a message that cannot be routed for all of WEBHOOK_RETRY_FOR_MS becomes a dead letter', async () => {
  const relay = await startRelay({ WEBHOOK_RETRY_FOR_MS: 500 });
  const disk = join(tempFolder(), 'disk');
  writeFileSync(disk, '');
  const rule = { conditions: { 'storageSummary.storedLocally': 1 }, webhook: relay.receiver.url };
  await relay.startWorker({ LOCAL_STORAGE_PATH: disk, ...withRules(rule) });
  await relay.send({ attachments });
  expect(await relay.dead()).toMatchObject([{ reason: 'expired', ruleName: null }]);
});
