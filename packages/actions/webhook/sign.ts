import { joined } from '#util';
import { inboundEmailHmac, standardHmac } from '#receiver';
import type { DeliveryContext } from '../action';
import { chunksOf, type Chunks, type Piece } from '#payload';

/** A larger body is not kept in memory. It is generated twice: once to sign it, and once to send it. */
const MAX_HELD_BYTES = 2 * 1024 * 1024;

export interface Signed {
  headers: Record<string, string>;
  body: Buffer | Chunks;
}

/** Signs the body in inbound-email's scheme and as Standard Webhooks. `secrets` is [current, previous?]. */
export async function sign(
  pieces: Piece[],
  secrets: string[],
  context: Pick<DeliveryContext, 'deliveryId' | 'attempt' | 'signal'>,
): Promise<Signed> {
  const { deliveryId, attempt, signal } = context;
  const now = Date.now();
  const [ms, seconds] = [String(now), String(Math.floor(now / 1000))];
  const own = secrets.map((secret) => inboundEmailHmac(secret, ms));
  const standard = secrets.map((secret) => standardHmac(secret, deliveryId, seconds));

  const held: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunksOf(pieces)) {
    signal.throwIfAborted();
    for (const hmac of [...own, ...standard]) hmac.update(chunk);
    size += chunk.length;
    if (size <= MAX_HELD_BYTES) held.push(chunk);
  }

  const [current, previous] = own.map((hmac) => `sha256=${hmac.digest('hex')}`);
  const headers: Record<string, string> = {
    'content-length': String(size),
    'x-inbound-email-timestamp': ms,
    'x-inbound-email-attempt': String(attempt),
    'webhook-id': deliveryId,
    'webhook-timestamp': seconds,
  };
  if (current) {
    headers['x-inbound-email-signature'] = current;
    headers['x-inbound-email-signature-version'] = 'v1';
    headers['webhook-signature'] = standard.map((hmac) => `v1,${hmac.digest('base64')}`).join(' ');
  }
  if (previous) headers['x-inbound-email-signature-previous'] = previous;
  return { headers, body: size > MAX_HELD_BYTES ? chunksOf(pieces) : joined(held) };
}
