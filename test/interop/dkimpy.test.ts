import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeMail, startIngress, tempFolder, type Ingress } from '../ingress/support';
import { startDnsmasq, txt } from './support/dnsmasq';
import { run } from './support/run';

const [MAIL_SERVER, FORWARDER] = ['127.0.1.1', '127.0.1.2'];
const MAIL = makeMail({ subject: 'Folded \r\n\tsubject', text: 'Grüße \t und  Punkte \r\n.\r\n\r\n \r\n' });
const SEAL = `
import dkim, sys
message, key = sys.stdin.buffer.read(), open(sys.argv[1], 'rb').read()
sys.stdout.buffer.write(b''.join(dkim.arc_sign(message, b'rsa', b'sender.example', key, sys.argv[2].encode())) + message)`;

let ingress: Ingress;
let keys: Record<string, string>;
beforeAll(async () => {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const ed = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  const base64 = (base64url?: string) => Buffer.from(base64url!, 'base64url').toString('base64');
  const folder = tempFolder();
  keys = { rsa: join(folder, 'rsa'), ed25519: join(folder, 'ed25519') };
  writeFileSync(keys.rsa, rsa.privateKey.export({ type: 'pkcs1', format: 'pem' }));
  writeFileSync(keys.ed25519, base64(ed.d));
  const publicRsa = rsa.publicKey.export({ type: 'spki', format: 'der' }).toString('base64');

  const dns = await startDnsmasq(
    `--host-record=out.sender.example,${MAIL_SERVER}`,
    `--host-record=out.list.example,${FORWARDER}`,
    '--mx-host=sender.example,out.sender.example',
    txt('sender.example', 'v=spf1 mx -all'),
    txt('_dmarc.sender.example', 'v=DMARC1; p=reject'),
    txt('rsa._domainkey.sender.example', `v=DKIM1; k=rsa; p=${publicRsa}`),
    txt('ed25519._domainkey.sender.example', `v=DKIM1; k=ed25519; p=${base64(ed.x)}`),
  );
  const modes = ['SPF', 'DKIM', 'DMARC', 'ARC'].map((check) => [`MAIL_AUTH_${check}`, 'enforce']);
  const hosts = { ALLOWED_SMTP_HOSTS: '*.sender.example, out.list.example' };
  ingress = await startIngress({ ...dns.settings, ...hosts, ...Object.fromEntries(modes) });
});

const sign = (kind: string, form: string, raw = MAIL) =>
  run(
    'dkimsign',
    ['--signalg', `${kind}-sha256`, '--hcanon', form, '--bcanon', form, kind, 'sender.example', keys[kind]],
    raw,
  );
const forward = (raw: string | Buffer) =>
  ingress.send(raw, { client: FORWARDER, from: 'bounces@list.example' });

test.each([
  ['rsa', 'relaxed'],
  ['rsa', 'simple'],
  ['ed25519', 'relaxed'],
])('a %s signature in %s form passes, and fails once the text is altered', async (kind, form) => {
  const signed = await sign(kind, form);
  const { auth } = await ingress.stored(await ingress.send(signed, { client: MAIL_SERVER }));
  expect(auth).toMatchObject({ passed: true, signatures: [{ selector: kind, result: 'pass' }] });
  expect((await forward(signed.replace('Punkte', 'Kommas'))).text).toMatch(/^550 5\.7\.20 /);
});

test.each([
  ['an empty body', Buffer.from('From: ann@sender.example\r\n\r\n')],
  [
    'a large attachment',
    makeMail({ attachments: [{ filename: 'a.bin', content: Buffer.alloc(3e6, 'abcde') }] }),
  ],
])('a signature over %s carries DMARC through a forwarder', async (_, raw) => {
  for (const form of ['simple', 'relaxed']) {
    const { auth } = await ingress.stored(await forward(await sign('rsa', form, raw)));
    expect(auth).toMatchObject({ spf: 'none', dkim: 'pass', dmarc: 'pass' });
  }
});

test('unsigned mail is refused from another host, and a host without a name is not greeted', async () => {
  expect((await ingress.send(MAIL, { client: FORWARDER })).text).toMatch(/^550 5\.7\.23 /);
  expect((await forward(MAIL)).text).toMatch(/^550 5\.7\.26 /);
  expect((await ingress.connect('127.0.1.3').reply()).code).toBe(550);
});

test('an ARC chain of two seals passes, and fails once its results are altered', async () => {
  const seal = (raw: string, by: string, chain: string) =>
    run(
      '/usr/bin/python3',
      ['-c', SEAL, keys.rsa, by],
      `Authentication-Results: ${by}; arc=${chain}\r\n${raw}`,
    );
  const once = await seal(await sign('rsa', 'relaxed'), 'list.example', 'none');
  const sealed = await seal(once, 'forwarder.example', 'pass');
  expect(sealed.match(/^ARC-Seal/gm)).toHaveLength(2);
  expect((await ingress.stored(await forward(sealed))).auth).toMatchObject({ arc: 'pass', dkim: 'pass' });
  const altered = sealed.replace('i=1; list.example', 'i=1; bank.example');
  expect((await forward(altered)).text).toMatch(/^550 5\.7\.29 /);
});
