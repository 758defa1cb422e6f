import { createPrivateKey, X509Certificate } from 'node:crypto';
import { loadSettings, readCertificate } from '#config';
import { makeCertificate, saveCertificate } from './support/tls';

const pair = makeCertificate();
const load = (environment: Record<string, string>) => loadSettings(['ingress'], environment, 'absent.env');

test.each<[string, (pem: string) => string | Buffer]>([
  ['a BOM and CRLF', (pem) => `\uFEFF${pem.replaceAll('\n', '\r\n')}`],
  ['UTF-16', (pem) => Buffer.from(`\uFEFF${pem}`, 'utf16le')],
  ['spaces for line breaks', (pem) => pem.replaceAll('\n', ' ')],
  ['indentation, under other text', (pem) => `Bag Attributes\n${pem.replace(/^/gm, '    ')}`],
  ['both halves in one file', () => pair.key + pair.cert],
])('PEM with %s reads as the clean files do', (_, save) => {
  const clean = readCertificate(load(saveCertificate(pair)).settings);
  const { settings, faults } = load(saveCertificate({ cert: save(pair.cert), key: save(pair.key) }));
  expect(faults).toEqual([]);
  expect(readCertificate(settings)).toEqual(clean);
});

const locked = () =>
  createPrivateKey(pair.key).export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'x' });

test.each<[string, () => Record<string, string>]>([
  ['TLS_KEY_PATH: Set it', () => ({ TLS_CERT: pair.cert })],
  ['TLS_CERT_PATH: absent.pem does not exist', () => ({ TLS_CERT_PATH: 'absent.pem' })],
  ['TLS_KEY: Set either', () => ({ ...saveCertificate(pair), TLS_KEY: pair.key })],
  ["TLS_KEY_PATH: Write a file's path", () => ({ TLS_CERT: pair.cert, TLS_KEY_PATH: pair.key })],
  ['TLS_CERT_PATH: It holds no PEM block', () => saveCertificate({ cert: pair.key, key: pair.cert })],
  ['cut short', () => saveCertificate({ ...pair, cert: pair.cert + pair.cert.slice(0, 100) })],
  ['has a passphrase', () => saveCertificate({ ...pair, key: locked() })],
  ['DER', () => saveCertificate({ ...pair, cert: new X509Certificate(pair.cert).raw })],
])('a faulty certificate is named: %s', (fault, environment) => {
  const { faults } = load(environment());
  expect(faults).toEqual([expect.stringContaining(fault)]);
  expect(faults[0]).not.toContain(pair.key.split('\n')[2]);
});
