// For runtimes that take a Request and return a Response. It uses Web Crypto, and needs no package.
const TOLERANCE_MS = 5 * 60 * 1000;

// In a real app, this is a unique column, written in the transaction that does the work.
const handled = new Set();

async function isSigned(body, headers, secret) {
  const timestamp = headers.get('x-inbound-email-timestamp');
  const [, hex] = /^sha256=([\da-f]{64})$/.exec(headers.get('x-inbound-email-signature')) ?? [];
  if (!hex || !(Math.abs(Date.now() - Number(timestamp)) <= TOLERANCE_MS)) return false;

  const algorithm = { name: 'HMAC', hash: 'SHA-256' };
  const key = await crypto.subtle.importKey('raw', new TextEncoder().encode(secret), algorithm, false, [
    'verify',
  ]);
  const signature = Uint8Array.from(hex.match(/../g), (byte) => parseInt(byte, 16));
  return crypto.subtle.verify('HMAC', key, signature, await new Blob([`${timestamp}.`, body]).arrayBuffer());
}

export default {
  async fetch(request, env) {
    const body = await request.arrayBuffer();
    if (!(await isSigned(body, request.headers, env.WEBHOOK_SECRET)))
      return new Response(null, { status: 401 });

    const id = request.headers.get('webhook-id');
    if (!handled.has(id)) {
      const mail = JSON.parse(new TextDecoder().decode(body));
      console.log('Mail:', JSON.stringify([mail.from, mail.subject]));
      handled.add(id);
    }
    return new Response(null, { status: 204 });
  },
};
