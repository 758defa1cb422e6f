import { connect, type Socket } from 'node:net';

export interface Reply {
  /** 0 when the connection ended instead. */
  code: number;
  text: string;
}

export interface Envelope {
  from?: string;
  to?: string[];
}

/** An SMTP client that says just what it is told to. */
export class SmtpClient {
  private unread = '';
  private wake?: () => void;

  constructor(public socket: Socket) {
    this.use(socket);
  }

  /** Connects, and leaves the greeting unread. `localAddress` may be any of 127.0.0.0/8. */
  static connect(port: number, localAddress?: string) {
    return new SmtpClient(connect({ port, host: '127.0.0.1', localAddress, noDelay: true }));
  }

  /** Connects and says EHLO. Fails unless both go well. */
  static async open(port: number, localAddress?: string) {
    const client = SmtpClient.connect(port, localAddress);
    const greeting = await client.reply();
    const reply = greeting.code === 220 ? await client.say('EHLO client.example') : greeting;
    if (reply.code === 250) return client;
    client.close();
    throw new Error(`The server said: ${reply.code} ${reply.text}`);
  }

  /** Goes on over another socket, as after STARTTLS. */
  use(socket: Socket) {
    this.socket = socket;
    socket.on('error', () => {}).on('close', () => this.wake?.());
    socket.on('data', (chunk) => {
      this.unread += chunk.toString();
      this.wake?.();
    });
  }

  async reply(): Promise<Reply> {
    for (;;) {
      const [text, code] = /^(?:\d{3}-.*\r\n)*(\d{3})(?: .*)?\r\n/.exec(this.unread) ?? [];
      if (text) {
        this.unread = this.unread.slice(text.length);
        return { code: Number(code), text: text.trimEnd() };
      }
      if (this.socket.destroyed) return { code: 0, text: 'closed' };
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  say(line: string) {
    this.socket.write(`${line}\r\n`);
    return this.reply();
  }

  /** Says all up to DATA, and returns the 354 or the first refusal. */
  async begin({ from = 'ann@sender.example', to = ['in@app.example'] }: Envelope = {}) {
    for (const line of [`MAIL FROM:<${from}>`, ...to.map((address) => `RCPT TO:<${address}>`)]) {
      const reply = await this.say(line);
      if (reply.code !== 250) return reply;
    }
    return this.say('DATA');
  }

  /** One transaction. Returns the last reply, and the message's id if that holds one. */
  async send(raw: string | Buffer, envelope?: Envelope) {
    let reply = await this.begin(envelope);
    if (reply.code === 354) {
      this.socket.write(asData(Buffer.from(raw)));
      reply = await this.reply();
    }
    return { ...reply, id: /[\da-f]{8}-[\da-f-]{27}/.exec(reply.text)?.[0] ?? '' };
  }

  close() {
    this.socket.destroy();
  }
}

function asData(raw: Buffer) {
  const hasDots = raw[0] === 0x2e || raw.includes('\r\n.');
  const body = hasDots ? Buffer.from(raw.toString('latin1').replace(/(^|\r\n)\./g, '$1..'), 'latin1') : raw;
  return Buffer.concat([body, Buffer.from(body.subarray(-2).toString() === '\r\n' ? '.\r\n' : '\r\n.\r\n')]);
}

/** Sends one message on a connection of its own. */
export async function sendMail(port: number, raw: string | Buffer, envelope?: Envelope) {
  const client = await SmtpClient.open(port);
  return client.send(raw, envelope).finally(() => client.close());
}
