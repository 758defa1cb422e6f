import { Counter } from 'prom-client';
import type { Settings } from '#config';
import { parseOutline, type MailOutline } from '#mail';
import type { Enqueuer, MessageSpool } from '#queue';
import type { AuthResults } from '#receiver';
import type { Fields, Log } from '#telemetry';
import { Semaphore } from '#util';
import { checkContent, type MailAuth, type Scan, type ScanResults } from './checks';
import { receivedHeader } from './received';
import type { Handlers } from './smtp';

const acceptedMessages = new Counter({
  name: 'postern_messages_accepted_total',
  help: 'Messages that got a 250.',
});
const acceptedBytes = new Counter({
  name: 'postern_message_bytes_accepted_total',
  help: 'Bytes of the messages that got a 250.',
});

/** Parsing takes several times a message's size in memory, so large messages take turns. Small ones never wait. */
const SMALL_BYTES = 256 * 1024;
const PARSED_AT_ONCE_BYTES = 16 * 1024 * 1024;
/** The parser never holds all of a very large message, so such a message counts only this much. */
const MAX_WEIGHT_BYTES = PARSED_AT_ONCE_BYTES / 2;

interface Dependencies {
  settings: Settings;
  log: Log;
  hostname: string;
  enqueuer: Pick<Enqueuer, 'withSpool' | 'commit'>;
  currentMailAuth: () => Promise<MailAuth | undefined>;
  scan: Scan | undefined;
}

/** Takes a message from its first byte to the 250. If any step throws, the spool is discarded. */
export function messageAcceptor(dependencies: Dependencies): Handlers['acceptMessage'] {
  const { settings, log, hostname, enqueuer, currentMailAuth, scan } = dependencies;
  const parsing = new Semaphore(PARSED_AT_ONCE_BYTES);

  return (transaction, content) =>
    enqueuer.withSpool(async (spool) => {
      const { client, envelope } = transaction;

      // 1. Spool the message, under our Received header.
      await fillSpool(spool, receivedHeader(transaction, hostname, spool.id), content);
      const { id, size } = spool;

      // 2. Prepare to parse it and check its content. Step 3 or 4 does so, once the message has its turn.
      const weight = size <= SMALL_BYTES ? 0 : Math.min(size, MAX_WEIGHT_BYTES);
      async function parse(): Promise<MailOutline> {
        const mail = await parseOutline(spool.source());
        checkContent(settings, client, mail.content);
        return mail;
      }

      // 3. Run the checks that wait for the network. A sender's slow DNS must hold neither a turn at
      // parsing nor much memory, so a message with a long text is dropped here and parsed again in step 4.
      let parsed: MailOutline | undefined;
      let auth: AuthResults | null = null;
      const mailAuth = await currentMailAuth();
      if (mailAuth) {
        const input = await parsing.run(weight, async () => {
          const mail = await parse();
          if (hasShortText(mail)) parsed = mail;
          return mailAuth.read(transaction, spool.source(), mail);
        });
        auth = await mailAuth.evaluate(input);
      }
      const scanned = scan && (await scan({ id, envelope, source: spool.source() }));

      // 4. Enqueue it. Once the commit resolves, Redis holds the message and its job.
      const arrival = { envelope, auth, ...scanned, trusted: client.isRelay || !!envelope.user };
      if (parsed) await enqueuer.commit(spool, parsed, arrival);
      else await parsing.run(weight, async () => enqueuer.commit(spool, await parse(), arrival));

      // 5. Return the id, which the session sends with its 250.
      acceptedMessages.inc();
      acceptedBytes.inc(size);
      const verdicts = auth && { spf: auth.spf, dkim: auth.dkim, dmarc: auth.dmarc, arc: auth.arc };
      log.info('Message accepted', {
        id,
        size,
        ...envelope,
        ...verdicts,
        ...(scanned && scanLogFields(scanned)),
      });
      return id;
    });
}

async function fillSpool(spool: MessageSpool, header: string, content: AsyncIterable<Buffer>): Promise<void> {
  await spool.write(Buffer.from(header));
  let isFirst = true;
  for await (const chunk of content) {
    // A first line that starts with a space or a tab would continue our header, so make it start the body.
    if (isFirst && (chunk[0] === 0x20 || chunk[0] === 0x09)) await spool.write(Buffer.from('\r\n'));
    isFirst = false;
    await spool.write(chunk);
  }
}

function scanLogFields({ spam, virus }: ScanResults): Fields {
  return { spam: spam?.verdict, spamScore: spam?.score, virus: virus?.verdict, virusNames: virus?.names };
}

const hasShortText = ({ content }: MailOutline): boolean =>
  content.text.length + (content.html?.length ?? 0) <= SMALL_BYTES;
