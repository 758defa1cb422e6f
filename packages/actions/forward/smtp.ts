import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { hostname } from 'node:os';
import { Readable } from 'node:stream';
import type { NodemailerError } from 'nodemailer/lib/errors';
import { describeError } from '#config';
import { assertAllowedHost, guardedLookup } from '../address-guard';
import type { Chunks } from '../body';

export interface Server {
  host: string;
  port: number;
  /** Where known, spares the system's look-up. */
  address?: string;
  secure?: boolean;
  login?: { user: string; pass: string };
}

export interface Letter {
  from: string;
  to: string[];
  size: number;
  bytes: () => Chunks;
}

/** What a server said of one recipient. `code` is missing when it said nothing. */
export interface Reply {
  code?: number;
  text: string;
}

/** So that a dead MX leaves time for the next. */
const CONNECT_MS = 10_000;

export const replyOf = (error: unknown): Reply => ({
  code: (error as NodemailerError).responseCode,
  text: describeError(error),
});

/** One transaction. It throws if the server never came to judge the message, so that another may be tried. */
export async function transact(
  server: Server,
  letter: Letter,
  signal: AbortSignal,
  confined = false,
): Promise<Map<string, Reply>> {
  const { host, port, address = host, secure, login } = server;
  const { default: SMTPConnection } = await import('nodemailer/lib/smtp-connection');
  if (confined) assertAllowedHost(address);
  const socket = connect({
    host: address,
    port,
    signal,
    noDelay: true,
    lookup: confined ? guardedLookup() : undefined,
  });
  socket
    .on('error', () => {})
    .setTimeout(CONNECT_MS, () => socket.destroy(new Error(`${host} does not answer`)));
  await once(socket, 'connect');
  socket.setTimeout(0);

  // As between mail servers, TLS is taken when offered. A password goes only to a server that proves its name.
  const isStrict = Boolean(login ?? secure) && !/^(127\.|::1$)/.test(socket.remoteAddress ?? '');
  const smtp = new SMTPConnection({
    connection: socket,
    host,
    secure: secure ?? false,
    name: hostname(),
    requireTLS: isStrict,
    opportunisticTLS: !isStrict,
    tls: { rejectUnauthorized: isStrict, servername: isIP(host) ? undefined : host },
  });
  const broken = new Promise<never>((_, reject) =>
    smtp.on('error', reject).on('end', () => reject(new Error(`${host} hung up`))),
  );
  broken.catch(() => {});
  const step = <T>(start: (done: (error?: Error | null, result?: T) => void) => void): Promise<T> =>
    Promise.race([
      broken,
      new Promise<T>((resolve, reject) =>
        start((error, result) => (error ? reject(error) : resolve(result as T))),
      ),
    ]);

  try {
    await step((done) => smtp.connect(done));
    if (login) await step((done) => smtp.login(login, done));
    const { from, to, size, bytes } = letter;
    const body = Readable.from(bytes(), { objectMode: false });
    const outcome = await step<{ response: string; rejectedErrors?: NodemailerError[] }>((done) =>
      smtp.send({ from, to, size, use8BitMime: true }, body, done),
    ).then(
      ({ response, rejectedErrors }) => ({ reply: { code: 250, text: response }, rejectedErrors }),
      (error: NodemailerError) => ({ reply: replyOf(error), rejectedErrors: error.rejectedErrors }),
    );
    body.destroy();
    const rejected = new Map(outcome.rejectedErrors?.map((error) => [error.recipient, replyOf(error)]));
    if (outcome.reply.code === 250) smtp.quit();
    else smtp.close();
    return new Map(to.map((recipient) => [recipient, rejected.get(recipient) ?? outcome.reply]));
  } catch (error) {
    smtp.close();
    throw error;
  }
}
