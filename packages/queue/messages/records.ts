import type { Settings } from '#config';
import type { AuthResults, Envelope, MessageKind, SpamResult, VirusResult } from '#receiver';
import type { HttpExchange } from '#util';

/** The version of the jobs and the shared state that this release writes. */
export const FORMAT_VERSION = 1;
/** The version of a message. In version 1, the outline always has its bodies. */
export const MESSAGE_VERSION = 2;
/** The version of a reply. A worker that knows no replies refuses it, and so cannot route it as inbound mail. */
export const REPLY_VERSION = 3;

/** What the ingress knows of a message. It never changes, and stays as the message's history. */
export interface MessageMetadata {
  v: number;
  id: string;
  receivedAt: string;
  envelope: Envelope;
  auth: AuthResults | null;
  /** Like `virus`, absent if the message was not scanned. The payload then has null. */
  spam?: SpamResult;
  virus?: VirusResult;
  /** It came from an authenticated client or a trusted relay. */
  trusted: boolean;
  /** Some domain had been made by API when it arrived, so its recipients must be looked up. */
  hasDomains?: boolean;
  size: number;
  /** The size of the chunks in which Redis holds the raw bytes. */
  pieceSize: number;
  subject: string;
  from: string | null;
  fromName?: string;
  attachments: number;
  /** Like `replyHeaders`, absent from mail that an earlier release accepted. */
  threadId?: string;
  replyHeaders?: StoredReplyHeaders;
  /** Set on a reply of ours: the id of the message that it answers. Its envelope is from us, to the outside. */
  answers?: string;
}

/** What a reply needs once the content is gone. An empty field and the kind `message` are left out. */
export interface StoredReplyHeaders {
  smtpMessageId?: string;
  inReplyTo?: string;
  references?: string[];
  replyTo?: string[];
  kind?: MessageKind;
}

/** `delivered` and `dropped` are final. While any delivery is in another state, the content stays. */
export type DeliveryState = 'waiting' | 'retrying' | 'held' | 'dead' | 'delivered' | 'dropped';

export const isFinal = (state: DeliveryState): boolean => state === 'delivered' || state === 'dropped';

export const isPending = ({ state }: Delivery): boolean => state === 'waiting' || state === 'retrying';

export type DeadReason =
  'unrouted' | 'rejected' | 'expired' | 'timeout' | 'max-attempts' | 'crashed' | 'rule-removed';

/** Each reason, in words for people. */
export const DEAD_REASONS: Record<DeadReason, string> = {
  unrouted: 'no rule matched, and WEBHOOK_URL is not set',
  rejected: 'the destination refused it for good',
  expired: 'it failed for all of WEBHOOK_RETRY_FOR_MS',
  timeout: 'an attempt timed out, and the action has retryOnTimeout: false',
  'max-attempts': "it failed as often as the action's maxAttempts allows",
  crashed: 'workers died again and again while they had it',
  'rule-removed': 'its rule or action no longer exists, or no longer matches it',
};

export interface Attempt {
  number: number;
  at: number;
  ms: number;
  ok: boolean;
  /** An HTTP status, an SMTP reply code or an exit code. */
  status?: number;
  /** What happened, in Postern's words. */
  summary: string;
  /** The start of what the destination said. It may echo the message, so it is never logged. */
  answer?: string;
}

/** Where an action goes. Neither field holds a secret. */
export interface Destination {
  key: string;
  label: string;
}

/**
 * One action of one rule, for one message. It names the action and holds none of its options.
 * If a message fails before it has deliveries (no rule matched, say), a placeholder delivery with the
 * message's own id is stored, so that it can be dead-lettered and replayed.
 */
export interface Delivery {
  /** Also the `webhook-id`. */
  id: string;
  ruleName: string | null;
  /** How many earlier rules have the same name as this delivery's rule. Absent for none. */
  namesakes?: number;
  /** The one recipient that it is for, with its +tag, in lower case and punycode. */
  recipient?: string;
  /** Or the recipients that it is for, since others were taken before it. With neither field, it is for all. */
  remaining?: string[];
  /** `ruleName` is no rule, but an address that was made by API. */
  isForAddress?: boolean;
  addressId?: string;
  actionIndex: number;
  type: string;
  destination: Destination;
  state: DeliveryState;
  /** Raised by each replay and each move to another destination, so that an older attempt cannot undo it. */
  round: number;
  /** When it was planned or last replayed, and how many attempts came before that. */
  startedAt: number;
  earlierAttempts: number;
  attempts: number;
  /** The latest attempts. */
  log: Attempt[];
  /** The request and response of the last failed attempt, if that got an HTTP response. */
  exchange?: HttpExchange;
  nextAt?: number;
  /** `nextAt` holds even if the destination recovers sooner. */
  firm?: boolean;
  reason?: DeadReason;
  /** What an action has done so far, such as the recipients that it has served. */
  progress?: string[];
  /** Routing could not tell whether the action accepts the message, so each attempt asks first. */
  isUnsure?: boolean;
  /** It was replayed, and today's rules must route it before its next attempt. */
  needsRouting?: boolean;
  /** Someone released the message from this delivery's `hold`, which from then on does not match it. */
  isReleased?: boolean;
  /** A `store` action has promised to keep the content until then. */
  keepUntil?: number;
  /** Why no attempt can be made for now. */
  blockedBy?: string;
}

/** The destination of a placeholder delivery. */
export const ROUTING: Destination = { key: 'routing', label: 'inbox' };

/** The key under which the schedule lists a pending delivery. lua/includes/schedule.lua has the same rule. */
export const scheduleKeyOf = ({ needsRouting, destination }: Delivery): string =>
  needsRouting ? ROUTING.key : destination.key;

export const retentionMsOf = ({ RETENTION_DAYS }: Settings): number => Math.ceil(RETENTION_DAYS * 86_400_000);

/** The worst state among the message's deliveries. */
export type MessageState = DeliveryState;

export interface Message {
  head: MessageMetadata;
  state: MessageState;
  deliveries: Delivery[];
  /** In Redis, in a folder of the store, or gone. */
  content: { in: 'redis' } | { in: 'store'; folder: string } | null;
  uploaded: Uploaded | null;
  /** The first words of the text, while the content is kept. */
  snippet?: string;
  /** For a finished message that a `store` action keeps: when its content expires. */
  keepUntil?: number;
  /** The domains whose recipients have erased the message, while others keep it. */
  erasedFor?: string[];
  /** The routing job that was added when the message was stored. */
  jobId?: string;
}

/** The bucket's folder that has all attachments that were not skipped, and how many those are. */
export interface Uploaded {
  folder: string;
  count: number;
}

export function messageIdOf(deliveryId: string): string {
  return deliveryId.split('_')[0] ?? deliveryId;
}

/** Reads a message's hash. */
export function decodeMessage(fields: Record<string, string>): Message | undefined {
  if (!fields.head) return undefined;
  const head = JSON.parse(fields.head) as MessageMetadata;
  if (head.v > Math.max(MESSAGE_VERSION, REPLY_VERSION)) {
    throw new Error(`Message ${head.id} was stored by a newer Postern (format ${head.v}). Upgrade this one.`);
  }
  const { content } = fields;
  return {
    head,
    state: fields.state as MessageState,
    deliveries: Object.keys(fields)
      .filter((field) => field.startsWith('d:'))
      .map((field) => JSON.parse(fields[field] as string) as Delivery),
    content:
      content === undefined ? null : content === '' ? { in: 'redis' } : { in: 'store', folder: content },
    uploaded: fields.uploaded ? (JSON.parse(fields.uploaded) as Uploaded) : null,
    ...(fields.snippet && content !== undefined && { snippet: fields.snippet }),
    ...(fields.keepUntil && { keepUntil: Number(fields.keepUntil) }),
    ...(fields.job && { jobId: fields.job }),
    ...(fields.erasedFor && { erasedFor: fields.erasedFor.split(' ') }),
  };
}
