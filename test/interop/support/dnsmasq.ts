import { Child, freePort } from '../../harness';

/** A dnsmasq on loopback that has no upstream server, and knows only the records in `options`. */
export async function startDnsmasq(...options: string[]) {
  const port = await freePort();
  const alone = ['--conf-file=/dev/null', '--no-resolv', '--no-hosts', '--local=/example/in-addr.arpa/'];
  const place = [`--port=${port}`, '--listen-address=127.0.0.1', '--bind-interfaces'];
  const child = new Child('dnsmasq', ['--no-daemon', ...alone, ...place, ...options]);
  await child.printed(/started, version/);
  return { child, settings: { DNS_SERVERS: `127.0.0.1:${port}` } };
}

export const txt = (name: string, text: string) =>
  `--txt-record=${name},${text.match(/.{1,250}/g)!.join(',')}`;
