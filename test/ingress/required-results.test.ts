import { makeMail, startIngress, type Ingress } from './support';

const RELAY = '127.0.0.1';
const PASSES = 'relay.example; spf=pass smtp.mailfrom=sender.example; dkim=pass header.d=sender.example';

let topmost: Ingress, byName: Ingress;
beforeAll(async () => {
  const settings = { TRUSTED_RELAY_IPS: RELAY, REQUIRED_AUTH_RESULTS: 'spf=pass, DKIM=pass' };
  topmost = await startIngress(settings);
  byName = await startIngress({ ...settings, TRUSTED_AUTHSERV_IDS: 'Relay.example' }, topmost.redis);
});

async function codeOf(ingress: Ingress, values: string[], client = RELAY) {
  const headers = values.map((value) => `Authentication-Results: ${value}`);
  return (await ingress.send(makeMail({ headers }), { client })).code;
}

test.each([
  [250, PASSES],
  [
    250,
    'relay.example 1;\r\n\tSPF = Pass (a; b);\r\n\tdkim=fail header.d=a.example; dkim/1=pass (2048-bit (rsa) key)',
  ],
  [250, 'spf=pass (sender IP is 192.0.2.1) smtp.mailfrom=sender.example; dkim=pass header.b=a/b+c=='],
  [550, 'relay.example; none'],
  [550, 'relay.example; dkim=pass; spf=passable'],
  [550, 'relay.example; dkim=pass; x-spf=pass'],
  [550, 'relay.example; dkim=pass; spf=fail (spf=pass)'],
  [550, 'relay.example; dkim=pass; spf=fail (a (b) ; spf=pass (c))'],
  [550, 'relay.example; dkim=pass; spf=fail (a \\) ; spf=pass )'],
  [550, 'relay.example; dkim=pass; spf=fail (a) ; spf=pass )'],
  [550, 'relay.example; dkim=pass; spf=fail reason="a \\" ; spf=pass "'],
  [550, 'relay.example; dkim=pass; spf=fail smtp.mailfrom=spf=pass@sender.example'],
  [550, 'relay.example; dkim=pass; spf=pass smtp.helo=a.example; spf=fail smtp.mailfrom=b.example'],
  [
    550,
    'relay.example; dkim=pass; spf=fail smtp.mailfrom=b.example smtp.helo=a;spf=pass smtp.mailfrom=b.example',
  ],
  [550, 'relay.example; dkim=pass; spf=fail smtp.helo=a;spf=pass'],
])('%i for %j', async (code, value) => {
  expect(await codeOf(topmost, [value])).toBe(code);
});

test("a header is not believed when it is absent, under the relay's own, or from another client", async () => {
  expect(await codeOf(topmost, [])).toBe(550);
  expect(await codeOf(topmost, ['relay.example; spf=pass', PASSES])).toBe(550);
  expect(await codeOf(topmost, [PASSES], '127.0.1.1')).toBe(550);
});

test("with the relay's name known, all its headers at the top count, and no others", async () => {
  expect(await codeOf(byName, ['relay.example; dkim=pass', '"relay.example"; spf=pass'])).toBe(250);
  expect(await codeOf(byName, ['relay.example; dkim=none', PASSES])).toBe(550);
  expect(await codeOf(byName, ['other.example; spf=pass; dkim=pass', PASSES])).toBe(550);
});
