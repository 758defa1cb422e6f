import { createHmac, type Hmac } from 'node:crypto';

/** An HMAC that yields `X-Inbound-Email-Signature` once it has been fed the body. */
export function inboundEmailHmac(secret: string, timestampMs: string): Hmac {
  return createHmac('sha256', secret).update(`${timestampMs}.`);
}

/** An HMAC that yields the Standard Webhooks signature once it has been fed the body. */
export function standardHmac(secret: string, webhookId: string, timestampSeconds: string): Hmac {
  const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice('whsec_'.length), 'base64') : secret;
  return createHmac('sha256', key).update(`${webhookId}.${timestampSeconds}.`);
}
