import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import packet from 'dns-packet';
import { onCleanUp } from '../../harness';

/** Records by `TYPE name`. In place of records, a question may get a fault or no answer. */
export type Zone = Record<string, string[] | 'SERVFAIL' | 'silence'>;

const SERVFAIL = 2;
const NXDOMAIN = 3;

/** `HOST`, or `PREFERENCE HOST`. */
const mxOf = (text: string) => ({ preference: parseInt(text) || 0, exchange: text.split(' ').at(-1) });

/** A DNS server on loopback that knows only `zone`, and asks no one else. */
export async function startDns(zone: Zone) {
  const socket = createSocket('udp4');
  const asked: string[] = [];
  socket.on('message', (query, { port, address }) => {
    const { id, questions } = packet.decode(query);
    const [{ type, name }] = questions;
    const question = `${type} ${name.toLowerCase()}`;
    asked.push(question);
    const records = zone[question];
    if (records === 'silence') return;
    const answers = (Array.isArray(records) ? records : []).map((text) => ({
      type,
      name,
      ttl: 0,
      data: type === 'TXT' ? text.match(/.{1,255}/g) : type === 'MX' ? mxOf(text) : text,
    }));
    const code = records === 'SERVFAIL' ? SERVFAIL : records ? 0 : NXDOMAIN;
    const flags = packet.RECURSION_AVAILABLE | code;
    socket.send(packet.encode({ type: 'response', id, flags, questions, answers }), port, address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onCleanUp(() => socket.close());
  return { zone, asked, settings: { DNS_SERVERS: `127.0.0.1:${socket.address().port}` } };
}
