import { makeMail, play, startIngress, type Ingress } from './support';

const BALANCER = '127.0.2.1';
const v1 = (source: string) => `PROXY TCP${source.includes(':') ? 6 : 4} ${source} ${source} 40000 25\r\n`;
const v2 = (hex: string) => Buffer.from(`0d0a0d0a000d0a515549540a${hex.replaceAll(' ', '')}`, 'hex');

let ingress: Ingress;
beforeAll(async () => {
  ingress = await startIngress({
    SMTP_PROXY_IPS: '127.0.2.0/24',
    ALLOWED_SMTP_CLIENTS: '192.0.2.0/24, 2001:db8::/32, 127.0.0.1, 127.0.2.1',
    SMTP_RATE_LIMIT_MAX_CONNECTIONS: 3,
    SMTP_SOCKET_TIMEOUT: 1500,
    SMTP_AUTH_USERS: 'a:b',
    SMTP_AUTH_INSECURE: true,
  });
});

function through(header: string | Buffer) {
  const client = ingress.connect(BALANCER);
  client.socket.write(header);
  return client;
}

test.each([
  ['version 1', v1('192.0.2.1'), '192.0.2.1'],
  ['version 1, for a mapped IPv4 address', v1('::ffff:192.0.2.2'), '192.0.2.2'],
  ['version 1, for IPv6', v1('2001:DB8:0::1'), '2001:db8::1'],
  ['version 1, for no client', 'PROXY UNKNOWN\r\n', BALANCER],
  ['version 2, with an extension', v2('21 11 0010 c0000203 c0000204 9c40 0019 ea0001 01'), '192.0.2.3'],
  [
    'version 2, for IPv6',
    v2(`21 21 0024 ${'20010db8000100000000000000000002'.repeat(2)} 9c40 0019`),
    '2001:db8:1::2',
  ],
  ['version 2, for a health check', v2('20 00 0000'), BALANCER],
])('the client is the one named by %s', async (_, header, remoteAddress) => {
  const client = through(Buffer.concat([Buffer.from(header), Buffer.from('EHLO client.example\r\n')]));
  await play(client, `S: 220 \n S: 250`);
  expect((await ingress.stored(await client.send(makeMail()))).envelope.remoteAddress).toBe(remoteAddress);
});

test.each([
  ['no header', 'EHLO client.example\r\n'],
  ['an address of the wrong family', 'PROXY TCP6 192.0.2.1 192.0.2.2 1 25\r\n'],
  ['a line without end', `PROXY ${'x'.repeat(200)}`],
  ['an unknown version', v2('31 11 000c c0000203 c0000204 9c40 0019')],
  ['too few bytes for its addresses', v2('21 11 0004 c0000203')],
  ['half a header', v2('21 11')],
])('a load balancer that sends %s is refused', async (_, header) => {
  await play(through(header), `S: 421 4.5.0 A PROXY header was expected \n S: closed`);
});

test('the allowlist sees the real client, and the rate limit its /64', async () => {
  await play(through(v1('198.51.100.1')), 'S: 550');
  for (const host of [1, 2, 3]) await play(through(v1(`2001:db8:0:7::${host}`)), 'S: 220');
  await play(through(v1('2001:db8:0:7:ffff::4')), 'S: 421 4.7.0 Rate limit');
  await play(through(v1('2001:db8:0:8::1')), 'S: 220');
});

test('only the first header, and only from a load balancer, is believed', async () => {
  await play(ingress.connect('127.0.1.1'), `C: ${v1('192.0.2.9')} S: 550`);
  const client = through(v1('192.0.2.10') + v1('192.0.2.11'));
  await play(client, `S: 220 \n S: 500 \n C: EHLO client.example \n S: 250`);
  expect((await ingress.stored(await client.send(makeMail()))).envelope.remoteAddress).toBe('192.0.2.10');
});

test('SMTP_AUTH_INSECURE allows a login where the load balancer has ended TLS', async () => {
  await play(
    through(v1('192.0.2.12')),
    `S: 220 \n C: EHLO client.example \n S: 250 \n C: AUTH PLAIN AGEAYg== \n S: 235`,
  );
});
