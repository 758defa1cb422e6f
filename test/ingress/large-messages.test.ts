import { LIMITS } from '#mail';
import { filler, halfway, isEmptied, sha256, startIngress, until, type Ingress } from './support';

describe('nothing stays of', () => {
  let ingress: Ingress;
  beforeAll(async () => {
    ingress = await startIngress({ REDIS_LEASE_MS: 500, SMTP_MAX_MESSAGE_SIZE: '4MiB' });
  });

  test.each(['end', 'resetAndDestroy'] as const)('a message whose client drops with %s()', async (drop) => {
    (await halfway(ingress)).socket[drop]();
    await isEmptied(ingress);
    await until(async () => (await ingress.metric('postern_smtp_open_connections')) === 0, 'a free slot');
  });

  test('a message over the size cap, even before it ends', async () => {
    const client = await halfway(ingress);
    client.socket.write(filler(2));
    await isEmptied(ingress);
    expect((await client.say('.')).code).toBe(552);
  });

  const opening = (name: string) => `Content-Type: multipart/mixed; boundary="${name}"\r\n\r\n`;
  const levels = Array.from(
    { length: LIMITS.depth + 1 },
    (_, level) => `${opening(`b${level}.`)}--b${level}.\r\n`,
  );
  test.each([
    ['header size', `X-Long: ${'x'.repeat(LIMITS.headerBytes)}\r\n\r\nText`, LIMITS.headerBytes],
    ['depth', `${levels.join('')}\r\nText`, LIMITS.depth],
    ['part count', opening('b') + '--b\r\n\r\nText\r\n'.repeat(LIMITS.parts + 1) + filler(3), LIMITS.parts],
  ])('a message past the limit on %s, which the 552 names', async (_, raw, limit) => {
    expect((await ingress.send(raw)).text).toMatch(new RegExp(`^552 5.3.4 .*limit of ${limit} `));
    await isEmptied(ingress);
  });

  test('a message whose ingress is killed, once its lease has ended', async () => {
    const doomed = await startIngress({ REDIS_LEASE_MS: 500 }, ingress.redis);
    await halfway(doomed);
    await doomed.kill();
    await isEmptied(ingress);
  });
});

test('a message that Redis lost a part of gets 451, and many large ones at once are stored whole', async () => {
  const ingress = await startIngress();
  const client = await halfway(ingress);
  await ingress.redis.call('FLUSHALL');
  expect((await client.say(`${filler(1)}.`)).code).toBe(451);
  await until(async () => (await ingress.holdings()).keys === 0, 'the rest to be freed');

  // Together they are more than the ingress holds in memory, and no two pieces are alike.
  const lines = Array.from({ length: 30_000 }, (_, line) => `.${line} ${'x'.repeat(54)}\r\n`).join('');
  const messages = Array.from({ length: 32 }, (_, index) => `Content-Type: image/x-${index}\r\n\r\n${lines}`);
  const clients = await Promise.all(messages.map(() => ingress.open()));
  for (const [index, one] of clients.entries()) {
    await one.begin();
    one.socket.write(messages[index].replaceAll('\n.', '\n..'));
  }
  await until(
    async () => (await ingress.holdings()).keys > 0,
    'pieces of messages that would otherwise be held',
  );
  for (const [index, one] of clients.entries()) {
    expect(sha256((await ingress.stored(await one.say('.'))).sent)).toBe(sha256(messages[index]));
  }
});
