import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onCleanUp } from './scope';

/**
 * The least of S3 that Postern needs, in memory and without signatures. Like S3, and unlike s3rver,
 * it stores an object whole or not at all. Set `mood` to make it fail.
 */
export async function startLightS3({ keep = true } = {}) {
  const server = createServer((request, response) => {
    if (s3.mood === 'down') return void request.socket.destroy();
    const chunks: Buffer[] = [];
    request.on('data', (chunk) => keep && chunks.push(chunk));
    request.on('end', () => {
      const refuse = (status: number, code: string) =>
        void response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${code}</Message></Error>`);
      if (s3.mood === 'silent') return;
      if (s3.mood === 'refusing') return refuse(403, 'AccessDenied');

      const key = decodeURIComponent(request.url!.split('?')[0].replace('/mail/', ''));
      if (request.method === 'PUT') {
        const failure = s3.failPut(key);
        if (failure === 'hang') return;
        if (failure === 'reset') return void request.socket.destroy();
        if (failure) return refuse(failure, 'Refused');
        s3.puts++;
        if (keep) s3.objects.set(key, Buffer.concat(chunks));
        return void (s3.answerAfterMs ? setTimeout(() => response.end(), s3.answerAfterMs) : response.end());
      }
      if (request.method === 'DELETE') {
        s3.objects.delete(key);
        return void response.writeHead(204).end();
      }
      const object = s3.objects.get(key);
      if (!object) return refuse(404, 'NoSuchKey');
      const [, first = 0, last] = /bytes=(\d+)-(\d*)/.exec(request.headers.range ?? '') ?? [];
      response.end(object.subarray(Number(first), last ? Number(last) + 1 : undefined));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanUp(() => server.close().closeAllConnections());

  const s3 = {
    mood: 'up' as 'up' | 'down' | 'silent' | 'refusing',
    /** Makes the uploads of some keys fail, with a status, a closed connection or no answer. */
    failPut: (() => undefined) as (key: string) => number | 'reset' | 'hang' | undefined,
    /** How long an upload takes. */
    answerAfterMs: 0,
    puts: 0,
    objects: new Map<string, Buffer>(),
    settings: {
      S3_BUCKET_NAME: 'mail',
      S3_ENDPOINT: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      S3_FORCE_PATH_STYLE: 'true',
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'light',
      AWS_SECRET_ACCESS_KEY: 'light',
    },
  };
  return s3;
}
