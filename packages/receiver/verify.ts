import { timingSafeEqual } from 'node:crypto';
import { isAnyArrayBuffer } from 'node:util/types';
import { inboundEmailHmac, standardHmac } from './signature';

/** Node's header object, or anything with `get`, such as Fetch's `Headers`. */
export type HeadersLike =
  { get(name: string): string | null | undefined } | Record<string, string | string[] | undefined>;

export interface VerifyOptions {
  /** How far the signed time may lie from now, either way. Default: 300. */
  toleranceSeconds?: number;
  /** The present, in Unix milliseconds. */
  now?: number;
}

/**
 * Tells whether Postern signed this request, recently, with one of `secrets`.
 * Throws only when it is called wrongly: with a parsed body, or with no secret.
 */
export function verify(
  rawBody: string | Uint8Array | ArrayBuffer,
  headers: HeadersLike,
  secrets: string | undefined | readonly (string | undefined)[],
  { toleranceSeconds = 300, now = Date.now() }: VerifyOptions = {},
): boolean {
  const body = bytesOf(rawBody);
  const keys = [secrets].flat().filter((secret): secret is string => Boolean(secret));
  if (keys.length === 0) throw new TypeError('verify() got no secret. Pass the value of WEBHOOK_SECRET.');

  const header = (name: string): string => readHeader(headers, name);
  const isRecent = (ms: number): boolean => Math.abs(now - ms) <= toleranceSeconds * 1000;

  // Where present, the Standard Webhooks signature decides, because it alone covers `webhook-id`.
  if (header('webhook-signature') || header('webhook-id')) {
    const seconds = header('webhook-timestamp');
    const expected = keys.map(
      (key) => `v1,${standardHmac(key, header('webhook-id'), seconds).update(body).digest('base64')}`,
    );
    return isRecent(Number(seconds) * 1000) && anyEqual(expected, header('webhook-signature').split(' '));
  }

  const ms = header('x-inbound-email-timestamp');
  const expected = keys.map((key) => `sha256=${inboundEmailHmac(key, ms).update(body).digest('hex')}`);
  const given = [header('x-inbound-email-signature'), header('x-inbound-email-signature-previous')];
  return isRecent(Number(ms)) && anyEqual(expected, given);
}

function bytesOf(rawBody: unknown): string | Uint8Array {
  if (typeof rawBody === 'string') return rawBody;
  if (ArrayBuffer.isView(rawBody))
    return new Uint8Array(rawBody.buffer, rawBody.byteOffset, rawBody.byteLength);
  if (isAnyArrayBuffer(rawBody)) return new Uint8Array(rawBody);
  throw new TypeError(
    'verify() needs the raw body, not parsed JSON. In Express, use express.raw({ type: "*/*" }) on this route.',
  );
}

function readHeader(headers: HeadersLike, name: string): string {
  if (typeof headers.get === 'function') return headers.get(name) ?? '';
  const value: unknown = Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  return [value].flat().join(' ');
}

function anyEqual(expected: string[], given: string[]): boolean {
  return expected.some((one) =>
    given.some((other) => {
      const [a, b] = [Buffer.from(one), Buffer.from(other)];
      return a.length === b.length && timingSafeEqual(a, b);
    }),
  );
}
