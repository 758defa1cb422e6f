/**
 * Measures the ingress on loopback: `npx tsc && npx jiti bench/ingress-memory.ts [WORD...]`. Linux only.
 * Words pick cases: plain or checked; small, one or many; attachment or text.
 */
import { randomBytes } from 'node:crypto';
import {
  cleanUp,
  makeMail,
  SmtpClient,
  startPart,
  startRedis,
  type Env,
  type Postern,
} from '../test/harness';
import { startDns } from '../test/ingress/support/dns';
import { KEY_RECORD, sign } from '../test/ingress/support/signing';

const MAX_GROWTH_MB = 150;
const MAX_PEAK_MB = 512;
const CLIENTS = 200;
const SMALL_MESSAGES = 5000;

const withFile = (bytes: number): Buffer =>
  makeMail({ attachments: [{ filename: 'a.bin', content: randomBytes(Math.floor(bytes * 0.7307)) }] });
const withText = (bytes: number): Buffer =>
  makeMail({ text: 'Grüße, and a line of text.\r\n'.repeat(bytes / 30) });

function report(line: string, isWithinBounds = true): void {
  console.log(isWithinBounds ? `  ${line}` : `  ${line}  OUT OF BOUNDS`);
  if (!isWithinBounds) process.exitCode = 1;
}

/** Gives `measure` a fresh ingress. No worker runs, and Redis keeps everything in memory alone. */
async function withIngress(env: Env, measure: (ingress: Postern) => Promise<void>): Promise<void> {
  const redis = await startRedis(['appendonly no']);
  const roomy = { SMTP_MAX_MESSAGE_SIZE: '150MiB', MAX_QUEUE_BYTES: '4GiB', MAX_QUEUE_SIZE: 100_000 };
  const open = { SMTP_RATE_LIMIT_MAX_CONNECTIONS: 0, SMTP_MAX_CLIENTS_PER_IP: CLIENTS };
  const dns = await startDns({ 'TXT s._domainkey.sender.example': [KEY_RECORD] });
  const settings = { REDIS_URL: redis.url, ...roomy, ...open, ...dns.settings, ...env };
  await measure(await startPart('ingress', settings)).finally(() => cleanUp());
}

/** The harness's own `send` would copy the message for each client. */
async function send(client: SmtpClient, raw: Buffer): Promise<number> {
  const { code } = await client.begin();
  if (code !== 354) return code;
  client.socket.write(raw);
  return (await client.say('.')).code;
}

async function oneLarge(name: string, raw: Buffer, ingress: Postern): Promise<void> {
  const [large, small] = [await SmtpClient.open(ingress.port), await SmtpClient.open(ingress.port)];
  await send(small, makeMail());
  const before = ingress.usage().rss;
  let [code, slowest] = [0, 0];
  const sending = send(large, raw).then((reply) => (code = reply || -1));
  while (!code) {
    const start = performance.now();
    await send(small, makeMail());
    slowest = Math.max(slowest, performance.now() - start);
  }
  await sending;
  const growth = Math.round(ingress.usage().peak - before);
  const line = `100 MB ${name}: ${code}, ${growth} MB more; small mail meanwhile within ${Math.round(slowest)} ms`;
  report(line, code === 250 && growth <= MAX_GROWTH_MB);
}

async function manyAtOnce(name: string, raw: Buffer, ingress: Postern): Promise<void> {
  const clients = await Promise.all(Array.from({ length: CLIENTS }, () => SmtpClient.open(ingress.port)));
  const codes = await Promise.all(clients.map((client) => send(client, raw)));
  const count = (code: number): number => codes.filter((one) => one === code).length;
  const peak = Math.round(ingress.usage().peak);
  const line = `${CLIENTS} x 10 MB ${name}: ${count(250)} x 250, ${count(451)} x 451, ${peak} MB at the peak`;
  report(line, count(250) + count(451) === CLIENTS && peak < MAX_PEAK_MB);
}

async function manySmall(raw: Buffer, ingress: Postern): Promise<void> {
  const before = ingress.usage().cpuMs;
  let [left, accepted] = [SMALL_MESSAGES, 0];
  const sender = async (): Promise<void> => {
    const client = await SmtpClient.open(ingress.port);
    while (left-- > 0) if ((await send(client, raw)) === 250) accepted++;
  };
  await Promise.all(Array.from({ length: 32 }, sender));
  const cpuMs = (ingress.usage().cpuMs - before) / SMALL_MESSAGES;
  report(`4 KB text: ${cpuMs.toFixed(2)} ms of CPU a message`, accepted === SMALL_MESSAGES);
}

async function main(words: string[]): Promise<void> {
  const isPicked = (...names: string[]): boolean => words.every((word) => names.includes(word));
  for (const [mode, checking] of Object.entries({ plain: 'off', checked: 'log' })) {
    console.log(mode === 'plain' ? 'Without sender checks' : 'With all sender checks, on signed mail');
    const env = Object.fromEntries(
      ['SPF', 'DKIM', 'DMARC', 'ARC'].map((one) => [`MAIL_AUTH_${one}`, checking]),
    );
    const run = async (unsigned: Buffer, measure: (raw: Buffer, ingress: Postern) => Promise<void>) => {
      const raw = mode === 'plain' ? unsigned : Buffer.from(await sign(unsigned, 'sender.example'));
      await withIngress(env, (ingress) => measure(raw, ingress));
    };

    if (isPicked(mode, 'small')) await run(withText(4000), manySmall);
    for (const [name, make] of Object.entries({ attachment: withFile, text: withText })) {
      if (isPicked(mode, 'one', name)) await run(make(100e6), oneLarge.bind(null, name));
      if (isPicked(mode, 'many', name)) await run(make(10e6), manyAtOnce.bind(null, name));
    }
  }
}

void main(process.argv.slice(2));
