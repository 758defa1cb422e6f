import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { connect as connectSecurely } from 'node:tls';

const CONNECT_MS = 5000;

/** Connects and hangs up, sending nothing. With `isSecure`, the certificate must hold. */
export async function reach(host: string, port: number, isSecure: boolean): Promise<void> {
  const socket = isSecure
    ? connectSecurely({ host, port, servername: isIP(host) ? undefined : host })
    : connect({ host, port });
  socket.setTimeout(CONNECT_MS, () => socket.destroy(new Error(`No answer within ${CONNECT_MS} ms`)));
  await once(socket, isSecure ? 'secureConnect' : 'connect').finally(() => socket.destroy());
}
