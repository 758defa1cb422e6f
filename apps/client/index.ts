import { loadSettings, SettingsError, type SettingName } from '#config';
import { envelopeFromHeaders, normalizeSavedMessage, type SmtpEnvelope } from '#mail';
import { openQueue } from '#queue';

export type * from '#receiver';

export interface ClientOptions {
  redisUrl?: string;
  /** The relay's other queue settings, such as REDIS_PREFIX, REDIS_SENTINELS or MAX_QUEUE_SIZE. */
  settings?: Partial<Record<SettingName, string | number | boolean>>;
}

export interface MessageFields {
  from: string;
  to: string | string[];
  cc?: string | string[];
  replyTo?: string;
  subject?: string;
  text?: string;
  html?: string;
  headers?: Record<string, string>;
  attachments?: { filename: string; content: Buffer | string; contentType?: string }[];
}

export interface Client {
  /**
   * Resolves, with the message's id, at the point where SMTP would say 250.
   * It rejects when the queue is full or Redis is away. The envelope defaults to the headers.
   */
  deliver(message: string | Uint8Array | MessageFields, envelope?: Partial<SmtpEnvelope>): Promise<string>;
  /** Lets the process end. */
  close(): Promise<void>;
}

const SILENT = { error() {}, warn() {}, info() {}, debug() {} };

/** Puts messages into the queue without SMTP. It reads neither the environment nor `.env`. */
export function createClient({ redisUrl, settings: more = {} }: ClientOptions = {}): Client {
  const written = Object.fromEntries(Object.entries(more).map(([name, value]) => [name, String(value)]));
  const { settings, faults } = loadSettings(['queue'], { REDIS_URL: redisUrl, ...written }, '');
  if (faults.length > 0) throw new SettingsError(faults);
  const { admission, link } = openQueue(settings, SILENT, { drains: false });
  const pending = new Set<Promise<string>>();

  const submit: Client['deliver'] = async (message, given = {}) =>
    admission.submit(await bytesOf(message), (mail) => ({
      envelope: {
        ...envelopeFromHeaders(mail, given),
        remoteAddress: null,
        helo: null,
        tls: false,
        user: null,
      },
      auth: null,
      // Whoever has the Redis password could write anything into the queue anyway.
      trusted: true,
    }));

  return {
    deliver(message, envelope) {
      const delivery = submit(message, envelope).finally(() => pending.delete(delivery));
      pending.add(delivery);
      return delivery;
    },
    async close() {
      await Promise.allSettled(pending);
      link.close();
    },
  };
}

async function bytesOf(message: string | Uint8Array | MessageFields): Promise<Buffer> {
  if (typeof message === 'string' || ArrayBuffer.isView(message)) {
    if (message.length === 0) throw new TypeError('deliver() got an empty message.');
    return normalizeSavedMessage(Buffer.from(message));
  }
  if (!message?.from || !message.to)
    throw new TypeError('deliver() takes a raw message, or fields with `from` and `to`.');
  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  return new MailComposer({ ...message, disableFileAccess: true, disableUrlAccess: true }).compile().build();
}
