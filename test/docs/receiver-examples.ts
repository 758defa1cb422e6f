import { Child, ROOT, SECRET, startRelay, withRules } from '../harness';

/** Each example must take mail from Postern once, drop a repeat, and refuse an altered body. */
export async function expectSoundReceivers(...commands: string[][]) {
  const env = { PATH: process.env.PATH, PORT: '0', WEBHOOK_SECRET: SECRET };
  const apps = commands.map(([command, ...args]) => new Child(command, args, { cwd: ROOT, env }));
  const urls = await Promise.all(
    apps.map(async (app) => `http://127.0.0.1:${(await app.printed(/Port (\d+)/))[1]}/inbound`),
  );
  const relay = await startRelay();
  await relay.startWorker(withRules(...[relay.receiver.url, ...urls].map((webhook) => ({ webhook }))));
  await relay.reached(await relay.send({ subject: 'First', text: 'Grüße' }), 'delivered');

  const [{ body, headers }] = relay.receiver.requests;
  const signed = Object.fromEntries(
    Object.entries(headers).filter(([name]) => /^(x-|webhook-|content-type)/.test(name)),
  );
  for (const [i, url] of urls.entries()) {
    const post = async (bytes: Buffer) =>
      (await fetch(url, { method: 'POST', headers: signed as never, body: bytes })).status;
    expect([await post(body), await post(body), await post(Buffer.concat([body, Buffer.from(' ')]))]).toEqual(
      [204, 204, 401],
    );
    await apps[i].stop();
    // Once from Postern, and once for the two copies of another delivery.
    expect(apps[i].stdout.match(/Mail: .*ann@sender.example.*First/g)).toHaveLength(2);
  }
}
