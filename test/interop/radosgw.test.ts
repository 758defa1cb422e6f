import { randomBytes } from 'node:crypto';
import { sha256, startRelay, type Env } from '../harness';
import { startRadosgw } from './support/radosgw';

let s3: Awaited<ReturnType<typeof startRadosgw>>;
beforeAll(async () => {
  s3 = await startRadosgw();
}, 120_000);

/** Sends one attachment the whole way, and returns what the webhook says of it. */
async function deliver(filename: string, content: Buffer, env: Env = {}) {
  const relay = await startRelay({ ...s3.settings, ...env });
  await relay.startWorker();
  await relay.send({ attachments: [{ filename, content, type: 'text/html' }] });
  const [{ json }] = await relay.receiver.got(1, 60_000);
  return json.attachmentInfo[0];
}

const hashOf = async (response: Response) => sha256(Buffer.from(await response.arrayBuffer()));

test('a presigned link gives the bytes as a download, and no other link does', async () => {
  const content = randomBytes(100_000);
  const { storageType, url, location } = await deliver('Übersicht 1+1 & 報告.html', content);
  expect(storageType).toBe('s3');
  const response = await fetch(url!);
  expect(await hashOf(response)).toBe(sha256(content));
  expect(response.headers.get('content-disposition')).toMatch(/^attachment;.*%E5%A0%B1%E5%91%8A\.html/);

  const extended = url!.replace('X-Amz-Expires=86400', 'X-Amz-Expires=86401');
  for (const link of [extended, location!]) expect((await fetch(link)).status).toBe(403);
});

test('a 60 MB attachment goes up in one request, and comes back whole', async () => {
  const content = randomBytes(60_000_000);
  const roomy = { SMTP_MAX_MESSAGE_SIZE: '100MiB', MAX_FILE_SIZE: '100MiB' };
  const { storageType, url } = await deliver('large.bin', content, roomy);
  expect(storageType).toBe('s3');
  const response = await fetch(url!);
  expect(await hashOf(response)).toBe(sha256(content));
  // The ETag of a multipart upload ends in the number of its parts.
  expect(response.headers.get('etag')).toMatch(/^"[\da-f]{32}"$/);
});

test('with a key that the store refuses, the attachment is served from disk', async () => {
  const content = randomBytes(1000);
  const { storageType, url } = await deliver('small.bin', content, { AWS_SECRET_ACCESS_KEY: 'wrong' });
  expect(storageType).toBe('local');
  expect(await hashOf(await fetch(url!))).toBe(sha256(content));
});
