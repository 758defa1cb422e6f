import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  Child,
  freePort,
  SmtpClient,
  startIngress,
  tempFolder,
  until,
  type Ingress,
} from '../ingress/support';
import { makeCertificate, saveCertificate } from '../ingress/support/tls';
import { acceptance, swaks } from './support/run';

const BALANCER = '127.0.2.1';
const login = (password: string) => ['--auth-user', 'ann', '--auth-password', password];

let starttls: Ingress, implicit: Ingress;
let verified: string[];
beforeAll(async () => {
  const files = saveCertificate(makeCertificate());
  const settings = { ...files, SMTP_AUTH_USERS: 'ann:open:sesame', SMTP_PROXY_IPS: BALANCER };
  verified = ['--tls-verify', '--tls-ca-path', files.TLS_CERT_PATH];
  starttls = await startIngress({ ...settings, SMTP_REQUIRE_TLS: true });
  implicit = await startIngress({ ...settings, SMTP_SECURE: true }, starttls.redis);
});

async function envelopeOf(sending: ReturnType<typeof swaks>) {
  return (await starttls.stored(acceptance((await sending).output))).envelope;
}

test.each(['PLAIN', 'LOGIN'])('swaks logs in with %s after STARTTLS, and pipelines', async (method) => {
  const options = ['--tls', ...verified, '--pipeline', '--auth', method, ...login('open:sesame')];
  expect(await envelopeOf(swaks(starttls.port, ...options))).toMatchObject({ tls: true, user: 'ann' });
});

test('swaks is refused without TLS, and with a wrong password', async () => {
  expect((await swaks(starttls.port)).output).toContain('530 5.7.0');
  expect((await swaks(starttls.port, '--tls', '--auth', ...login('guess'))).output).toContain('535 5.7.8');
});

test('swaks speaks TLS from the first byte', async () => {
  expect(await envelopeOf(swaks(implicit.port, '--tls-on-connect', ...verified))).toMatchObject({
    tls: true,
  });
});

test.each([
  ['1', 'TCP4'],
  ['2', 'AF_INET'],
])('swaks names another client with PROXY version %s', async (version, family) => {
  const header = {
    version,
    family,
    source: '192.0.2.1',
    'source-port': '4000',
    dest: '192.0.2.2',
    'dest-port': '25',
  };
  const options = Object.entries(header).flatMap(([name, value]) => [`--proxy-${name}`, value]);
  const sending = swaks(starttls.port, '--tls', '--local-interface', BALANCER, ...options);
  expect(await envelopeOf(sending)).toMatchObject({ remoteAddress: '192.0.2.1' });
});

test.each([
  ['send-proxy', '--tls'],
  ['send-proxy-v2', '--tls'],
  ['send-proxy', '--tls-on-connect'],
  ['send-proxy-v2 proxy-v2-options crc32c', '--tls-on-connect'],
])('HAProxy with %s passes on the address of swaks %s', async (proxying, tls) => {
  const port = await freePort();
  const config = join(tempFolder(), 'haproxy.cfg');
  const ingress = tls === '--tls' ? starttls : implicit;
  const server = `server postern 127.0.0.1:${ingress.port} source ${BALANCER} ${proxying}`;
  writeFileSync(config, `global\n maxconn 20\nlisten smtp\n mode tcp\n bind 127.0.0.1:${port}\n ${server}\n`);
  const haproxy = new Child('haproxy', ['-db', '-f', config]);
  await until(
    () => isListening(port),
    () => `HAProxy: ${haproxy.output}`,
  );
  const sending = swaks(port, tls, '--local-interface', '127.0.7.7');
  expect(await envelopeOf(sending)).toMatchObject({ tls: true, remoteAddress: '127.0.7.7' });
});

async function isListening(port: number) {
  const { socket } = SmtpClient.connect(port);
  return once(socket, 'connect').finally(() => socket.destroy());
}
