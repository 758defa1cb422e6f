import { createHash } from 'node:crypto';
import { z } from 'zod';
import { actionType, Failure, type Parcel, type Report, type Setup } from '../action';
import { assertAllowedHost } from '../address-guard';
import { chunksOf } from '../body';
import { FieldFault, inField } from '../faults';
import { toggle, wholeNumber, words } from '../fields';
import { reach } from '../reach';
import { createSigner, dkimFields } from './dkim';
import { findExchangers } from './mx';
import { replyOf, transact, type Letter, type Reply } from './smtp';

const address = z
  .string()
  .regex(/^[^\s<>@,{}]+@[^\s<>@,{}]+$/, 'Write an address, such as team@app.example.');

const fields = z.object({
  to: z
    .union(
      [address.transform((one) => [one]), z.array(address).min(1)],
      'Write an address, or a list of addresses.',
    )
    .optional()
    .describe('Unset: the envelope recipients, for an authenticated client or a trusted relay only.'),
  from: address.optional().describe('The envelope sender. Unset: the original one.'),
  host: words.optional().describe("Unset: each recipient's MX."),
  port: wholeNumber(1, 65535).optional().describe('25 by default; 465 with `secure`, 587 with `username`.'),
  secure: toggle.optional().describe('TLS from the first byte. On by default for port 465.'),
  username: words.optional(),
  password: words.optional(),
  dkim: dkimFields.optional(),
});

type Options = z.output<typeof fields>;

const LOOP_HEADER = 'X-Postern-Forwarded';

export const forward = actionType({
  fields,
  timeoutMs: 120_000,
  create(options, setup) {
    const { host, port, to, username, password, secure } = options;
    if (!username !== !password)
      throw new FieldFault([username ? 'password' : 'username'], 'Set both `username` and `password`.');
    if (!host && (username || secure)) throw new FieldFault(['host'], '`username` and `secure` need it.');
    if (host && setup.confined) inField('host', () => assertAllowedHost(host));
    const sign = options.dkim && createSigner(options.dkim, setup);
    const target = JSON.stringify([host, port, to]);

    async function deliver(parcel: Parcel): Promise<Report> {
      const { payload, raw, progress, trusted } = parcel;
      const recipients = [...new Set(to ?? payload.envelope.to)];
      const mark = createHash('sha256').update(`${target} ${recipients.join()}`).digest('hex').slice(0, 16);
      if (!to && !trusted)
        throw forGood('Without `to`, only mail from an authenticated client or a trusted relay is forwarded');
      if ([payload.headers[LOOP_HEADER.toLowerCase()]].flat().includes(mark)) {
        throw forGood('A mail loop: this action has forwarded the message before');
      }

      const trace = `${(await sign?.(parcel)) ?? ''}${LOOP_HEADER}: ${mark}\r\n`;
      const letter = {
        from: options.from ?? payload.envelope.from,
        size: trace.length + raw.size,
        bytes: () => chunksOf([trace, () => raw.read()]),
      };
      const replies: Reply[] = [];
      const open = recipients.filter(
        (one) => !progress.has(`sent ${one}`) && !progress.has(`refused ${one}`),
      );
      for (const group of host ? [open] : byDomain(open)) {
        for (const [recipient, reply] of await send(
          { ...letter, to: group },
          options,
          setup,
          parcel.signal,
        )) {
          if (reply.code === 250) progress.add(`sent ${recipient}`);
          else if (isRefusal(reply)) progress.add(`refused ${recipient}`);
          replies.push({ ...reply, text: `${recipient}: ${reply.text}` });
        }
      }
      return judge(recipients, replies, progress);
    }
    const check = host ? () => reach(host, portOf(options), false) : undefined;
    return { target, label: `smtp:${host ?? 'mx'}`, needs: ['content'], deliver, check };
  },
});

const portOf = ({ port, secure, username }: Options): number => port ?? (secure ? 465 : username ? 587 : 25);
const forGood = (summary: string): Failure => new Failure({ summary, forGood: true });
const isRefusal = ({ code = 0 }: Reply): boolean => code >= 500;
const domainOf = (recipient: string): string => /@([^@]*)$/.exec(recipient)?.[1]?.toLowerCase() ?? '';

function byDomain(recipients: string[]): string[][] {
  return [...new Set(recipients.map(domainOf))].map((domain) =>
    recipients.filter((one) => domainOf(one) === domain),
  );
}

async function send(
  letter: Letter,
  options: Options,
  setup: Setup,
  signal: AbortSignal,
): Promise<Map<string, Reply>> {
  const { host, username: user, password: pass = '', secure = options.port === 465 } = options;
  const port = portOf(options);
  const [first] = letter.to;
  if (first === undefined) return new Map();
  const failures: Reply[] = [];
  try {
    const servers = host
      ? [{ host, port, secure, login: user ? { user, pass } : undefined }]
      : await findExchangers(domainOf(first), port, setup.settings.DNS_SERVERS);
    for (const server of servers) {
      signal.throwIfAborted();
      const replies = await transact(server, letter, signal, setup.confined).catch(
        (error: unknown) => void failures.push(replyOf(error)),
      );
      if (replies) return replies;
    }
  } catch (error) {
    failures.push(replyOf(error));
  }
  const reply = failures.reduce((kept, failure) => (isRefusal(kept) ? failure : kept));
  return new Map(letter.to.map((recipient) => [recipient, reply]));
}

/** Refused recipients make a dead letter only when no other is still open. A replay then tries those alone. */
function judge(recipients: string[], replies: Reply[], progress: Set<string>): Report {
  const [sent = 0, refused = 0] = ['sent', 'refused'].map(
    (how) => recipients.filter((one) => progress.has(`${how} ${one}`)).length,
  );
  const deferred = recipients.length - sent - refused;
  const worstFirst = replies.toSorted((a, b) => (b.code ?? 400) - (a.code ?? 400));
  const report = {
    summary: `Recipients: ${sent} sent, ${deferred} deferred, ${refused} refused`,
    status: worstFirst[0]?.code,
    answer: worstFirst.map(({ text }) => text).join('\n'),
  };
  if (sent === recipients.length) return report;
  if (deferred === 0) for (const one of recipients) progress.delete(`refused ${one}`);
  throw new Failure({ ...report, forGood: deferred === 0 });
}
