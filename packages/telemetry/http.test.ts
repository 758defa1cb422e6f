import { register } from 'prom-client';
import { loadSettings } from '#config';
import { onCleanUp, startReceiver } from '../../test/harness';
import { serveHttp, type HttpOptions } from './http';

const log = { error: jest.fn(), warn: jest.fn(), info: jest.fn(), debug: jest.fn() };

async function serve(options: Partial<HttpOptions> = {}, environment = {}) {
  register.clear();
  const { settings } = loadSettings(['worker'], environment, '');
  const isReady = async () => true;
  const server = await serveHttp({ settings, log, defaultPort: 0, anyPortWillDo: true, isReady, ...options });
  onCleanUp(server.close);
  return server.url;
}

const statusOf = async (url: string) => (await fetch(url, { method: 'HEAD' })).status;
const takenPort = async () => Number(new URL((await startReceiver()).url).port);

it('is alive always, and ready only when the part says so', async () => {
  let ready = false;
  const url = await serve({ isReady: async () => ready });
  expect([await statusOf(`${url}/healthz?from=probe`), await statusOf(`${url}/readyz`)]).toEqual([200, 503]);
  ready = true;
  expect([await statusOf(`${url}/readyz`), await statusOf(`${url}/other`)]).toEqual([200, 404]);
});

it('names every metric postern_*', async () => {
  const text = await (await fetch(`${await serve()}/metrics`)).text();
  expect(text).toMatch(/^postern_process_resident_memory_bytes \d+/m);
  expect(text).not.toMatch(/^(?!#|postern_|$)/m);
});

it('answers 500 for a route that fails, and keeps the cause for the log', async () => {
  const response = await fetch(await serve({ fallback: () => Promise.reject(new Error('disk is gone')) }));
  expect([response.status, await response.text()]).toEqual([500, expect.not.stringContaining('disk')]);
  expect(log.error).toHaveBeenCalledWith(expect.any(String), { error: 'disk is gone' });
});

it('warns and takes another port when the default one is taken', async () => {
  const defaultPort = await takenPort();
  expect(await statusOf(`${await serve({ defaultPort })}/other`)).toBe(404);
  expect(log.warn).toHaveBeenCalledWith(expect.stringContaining(`${defaultPort} is taken`));
});

it('fails, naming the setting, when the port that the user chose is taken', async () => {
  const HTTP_PORT = String(await takenPort());
  await expect(serve({}, { HTTP_PORT })).rejects.toThrow(/another program has it.*HTTP_PORT/);
});
