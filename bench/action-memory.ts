/**
 * Measures what one 100 MB message adds to a worker: `npx tsc && npx jiti bench/action-memory.ts [WORD...]`.
 * Words pick cases by the start of their names, and attachment or text. Linux only.
 */
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { WEBHOOK_FORMATS } from '#config';
import { startMailServer } from '../test/actions/support/mail-server';
import {
  cleanUp,
  makeMail,
  onCleanUp,
  openScope,
  startLightS3,
  startRelay,
  tempFolder,
  withRules,
} from '../test/harness';

const MAX_GROWTH_MB = 150;
const MESSAGES: Record<string, () => Buffer> = {
  attachment: () => makeMail({ attachments: [{ filename: 'a.bin', content: randomBytes(73.07e6) }] }),
  text: () => makeMail({ text: 'Grüße, and a line of text.\r\n'.repeat(100e6 / 30) }),
};

/** Each action, pointed at a loopback server that discards what it gets. */
async function actionsByName(): Promise<Record<string, object>> {
  const http = createServer((request, response) => request.resume().on('end', () => response.end()));
  await once(http.listen(0, '127.0.0.1'), 'listening');
  onCleanUp(() => http.close().closeAllConnections());
  const url = `http://127.0.0.1:${(http.address() as AddressInfo).port}`;
  const smtp = await startMailServer({ onData: (stream, _, done) => stream.resume().on('end', done) });
  const forward = { ...smtp.action, to: 'a@team.example' };
  const privateKey = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  const module = join(tempFolder(), 'reader.cjs');
  writeFileSync(module, 'module.exports = async ({ raw }) => { for await (const chunk of raw()); };');
  return {
    ...Object.fromEntries(WEBHOOK_FORMATS.map((format) => [format, { type: 'webhook', url, format }])),
    template: { type: 'webhook', url, template: { text: '{{ text }}' } },
    'archive-directory': { type: 'archive', directory: 'archive' },
    'archive-bucket': { type: 'archive', bucket: 'mail' },
    forward,
    'forward-dkim': { ...forward, dkim: { domain: 'app.example', selector: 's', privateKey } },
    exec: { type: 'exec', command: 'cat' },
    handler: { type: 'handler', module },
    push: { type: 'push', service: 'ntfy', url, topic: 'mail' },
  };
}

async function main(words: string[]): Promise<void> {
  const kinds = words.filter((word) => word in MESSAGES);
  const starts = words.filter((word) => !(word in MESSAGES));
  const roomy = { SMTP_MAX_MESSAGE_SIZE: '150MiB', MAX_FILE_SIZE: '150MiB', WEBHOOK_TIMEOUT: 120_000 };
  const s3 = await startLightS3({ keep: false });
  const relay = await startRelay({ ...roomy, ...s3.settings, WEBHOOK_URL: undefined }, ['appendonly no']);
  const actions = Object.entries(await actionsByName()).filter(
    ([name]) => starts.length === 0 || starts.some((start) => name.startsWith(start)),
  );

  for (const kind of kinds.length > 0 ? kinds : Object.keys(MESSAGES)) {
    const raw = MESSAGES[kind]();
    for (const [name, action] of actions) {
      const scope = openScope();
      const worker = await relay.startWorker(withRules({ name, actions: [action] }));
      const delivered = async (count: number) => {
        const [, outcome] = await worker.printed(
          new RegExp(`(?:"Delivered"[^]*){${count}}|(Attempt failed)`),
          120_000,
        );
        if (outcome) throw new Error(worker.output);
      };
      // Libraries that load on first use are not the message's doing.
      await relay.send({ attachments: [{ filename: 'a.bin', content: randomBytes(100) }] });
      await delivered(1);
      const before = worker.usage();
      await relay.send(raw);
      await delivered(2);
      const after = worker.usage();
      const growth = Math.round(after.peak - before.rss);
      if (growth > MAX_GROWTH_MB) process.exitCode = 1;
      const verdict = growth > MAX_GROWTH_MB ? '  OUT OF BOUNDS' : '';
      console.log(
        `100 MB ${kind}, ${name}: ${growth} MB more, ${after.cpuMs - before.cpuMs} ms of CPU${verdict}`,
      );
      await cleanUp(scope);
    }
  }
}

void main(process.argv.slice(2)).finally(() => cleanUp());
