import { once } from 'node:events';
import { SMTPServer } from 'smtp-server';
import { onCleanUp } from '../../harness';

export interface Accepted {
  from: string;
  to: string[];
  raw: Buffer;
  secure: boolean;
  user?: string;
  helo: string;
}

const refusal = (code?: number) => (code ? Object.assign(new Error('Not so'), { responseCode: code }) : null);

/**
 * An SMTP server on loopback that keeps what it accepts. `refuse` holds reply codes by recipient,
 * or for `connect`, `mail` or `data`. Other options go to smtp-server.
 */
export async function startMailServer({
  address = '127.0.0.1',
  port = 0,
  ...options
}: Record<string, unknown> = {}) {
  const accepted: Accepted[] = [];
  const refuse: Record<string, number | undefined> = {};
  const logins: string[] = [];
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    hideSTARTTLS: true,
    closeTimeout: 1,
    onConnect: (_, done) => done(refusal(refuse.connect)),
    onMailFrom: (_, __, done) => done(refusal(refuse.mail)),
    onRcptTo: ({ address }, _, done) => done(refusal(refuse[address])),
    onAuth({ username, password }, _, done) {
      logins.push(username);
      done(refusal(password === 'right' ? undefined : 535), { user: username });
    },
    async onData(stream, { envelope, secure, user, hostNameAppearsAs: helo }, done) {
      const raw = Buffer.concat(await stream.toArray());
      const to = envelope.rcptTo.map(({ address }) => address);
      if (!refuse.data) accepted.push({ from: envelope.mailFrom.address, to, raw, secure, user, helo });
      done(refusal(refuse.data));
    },
    ...options,
  });
  server.on('error', () => {});
  await once(server.listen(port, address), 'listening');
  onCleanUp(() => new Promise((resolve) => server.close(resolve)));
  const place = { host: address as string, port: server.server.address().port as number };
  return { ...place, accepted, refuse, logins, action: { type: 'forward', ...place } };
}
