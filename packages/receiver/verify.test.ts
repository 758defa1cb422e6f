import { createHmac } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import { verify } from '.';

const SECRET = `whsec_${Buffer.alloc(32, 1).toString('base64')}`;
const OTHER = `whsec_${Buffer.alloc(32, 2).toString('base64')}`;
const BODY = '{"subject":"Grüße"}';
const now = Date.UTC(2026, 0, 1);

// Both schemes are signed here without Postern's own code.
const standard = (secret = SECRET) => ({
  'webhook-id': 'm1',
  'webhook-timestamp': String(now / 1000),
  'webhook-signature': new Webhook(secret).sign('m1', new Date(now), BODY),
});
const inboundEmail = (secret = SECRET) => ({
  'X-Inbound-Email-Timestamp': String(now),
  'X-Inbound-Email-Signature': `sha256=${createHmac('sha256', secret).update(`${now}.${BODY}`).digest('hex')}`,
});

describe.each([
  ['Standard Webhooks', standard()],
  ['X-Inbound-Email', inboundEmail()],
])('%s', (_, headers) => {
  it('takes the body as text or bytes, and the headers as an object or Headers', () => {
    for (const body of [BODY, Buffer.from(BODY), new TextEncoder().encode(BODY).buffer]) {
      expect(verify(body, headers, SECRET, { now })).toBe(true);
      expect(verify(body, new Headers(headers), SECRET, { now })).toBe(true);
    }
  });

  it('takes any one of several secrets, and no other', () => {
    expect(verify(BODY, headers, [undefined, OTHER, SECRET], { now })).toBe(true);
    expect(verify(BODY, headers, OTHER, { now })).toBe(false);
  });

  it('refuses a changed body, and any header that is changed or missing', () => {
    expect(verify(`${BODY} `, headers, SECRET, { now })).toBe(false);
    for (const [name, value] of Object.entries(headers)) {
      for (const changed of [`0${value}`, value.slice(0, -1), undefined]) {
        expect(verify(BODY, { ...headers, [name]: changed }, SECRET, { now })).toBe(false);
      }
    }
  });

  it('allows five minutes either way, or what it is told', () => {
    const after = (seconds: number, toleranceSeconds?: number) =>
      verify(BODY, headers, SECRET, { now: now + seconds * 1000, toleranceSeconds });
    expect([after(300), after(-300), after(301, 600)]).toEqual([true, true, true]);
    expect([after(301), after(-301), after(11, 10)]).toEqual([false, false, false]);
  });
});

it('accepts the previous secret during a rotation, in both schemes', () => {
  const both = `${standard(OTHER)['webhook-signature']} ${standard()['webhook-signature']}`;
  const previous = { 'x-inbound-email-signature-previous': inboundEmail()['X-Inbound-Email-Signature'] };
  expect(verify(BODY, { ...standard(), 'webhook-signature': both }, SECRET, { now })).toBe(true);
  expect(verify(BODY, { ...inboundEmail(OTHER), ...previous }, SECRET, { now })).toBe(true);
});

it('does not let the older signature vouch for a changed webhook-id', () => {
  expect(verify(BODY, { ...inboundEmail(), ...standard(), 'webhook-id': 'm2' }, SECRET, { now })).toBe(false);
});

it('refuses an unsigned request', () => {
  expect(verify(BODY, {}, SECRET)).toBe(false);
});

it('says so when it is called with a parsed body or without a secret', () => {
  expect(() => verify(JSON.parse(BODY), standard(), SECRET)).toThrow(/raw body/);
  expect(() => verify(BODY, standard(), [undefined, ''])).toThrow(/no secret/);
});
