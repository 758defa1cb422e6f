import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import {
  freePort,
  makeMail,
  onCleanUp,
  Postern,
  runPostern,
  SECRET,
  startRelay,
  tempFolder,
  type Relay,
} from '../harness';

async function listening(args: string[], env = {}) {
  const listener = new Postern(['listen', '--port', '0', ...args], env);
  const [, url] = await listener.printed(/Listening on (\S+)\n/);
  return { listener, url };
}

describe('from send to listen', () => {
  let relay: Relay;
  let listener: Postern;
  let url: string;
  beforeAll(async () => {
    ({ listener, url } = await listening(['--json'], { WEBHOOK_SECRET: SECRET }));
    relay = await startRelay({ WEBHOOK_URL: url, ALLOWED_RECIPIENT_DOMAINS: 'app.example' });
    await relay.startWorker();
  });

  const send = (args: string[], input?: Buffer | string) =>
    runPostern(['send', '--port', String(relay.ingress.port), ...args], { input });
  async function printedFor({ stdout }: { stdout: string }) {
    const [id] = /(?<=^250 .*)[\da-f]{8}-[\da-f-]{27}/.exec(stdout)!;
    return JSON.parse((await listener.printed(new RegExp(`^\\{"id":"${id}".*\n`, 'm')))[0]);
  }

  it('sends a file saved with bare LF to the port in .env, with the envelope of its headers', async () => {
    const cwd = tempFolder();
    const mail = makeMail({ headers: ['Cc: cc@app.example'], text: 'Before\r\n.\r\nAfter' });
    writeFileSync(join(cwd, 'message.eml'), String(mail).replaceAll('\r\n', '\n'));
    writeFileSync(join(cwd, '.env'), `PORT=${relay.ingress.port}`);
    expect(await printedFor(await runPostern(['send', 'message.eml'], { cwd }))).toMatchObject({
      envelope: { from: 'ann@sender.example', to: ['in@app.example', 'cc@app.example'] },
      text: expect.stringContaining('Before\n.\nAfter'),
    });
    await listener.printed(/signature verified/);
  });

  it('sends standard input with the envelope that it is given', async () => {
    const sent = await send(
      ['-', '--from', '', '--to', 'a@app.example', '--to', 'b@app.example'],
      makeMail(),
    );
    expect((await printedFor(sent)).envelope).toMatchObject({
      from: '',
      to: ['a@app.example', 'b@app.example'],
    });
  });

  it.each(['a@else.example', 'a@else.example,b@app.example'])('fails with the 553 for %s', async (to) => {
    const { status, stderr } = await send(['--sample', 'plain', '--to', to]);
    expect([status, stderr]).toEqual([1, expect.stringContaining('553')]);
  });

  it('asks for --to when the message names no recipient', async () => {
    const { status, stderr } = await send(['-'], 'Subject: Hello\r\n\r\nHello');
    expect([status, stderr]).toEqual([2, expect.stringContaining('--to')]);
  });

  it('answers 401 to an unsigned request, and does not print its body', async () => {
    expect((await fetch(url, { method: 'POST', body: '{"subject":"Forged"}' })).status).toBe(401);
    await listener.printed(/signature WRONG/);
    expect(listener.output).not.toContain('Forged');
  });
});

it('send says what to do when no server answers', async () => {
  const { status, stderr } = await runPostern(['send', '--sample', 'plain'], {
    env: { PORT: await freePort() },
  });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/No SMTP server answers.*postern start/)]);
});

it('send speaks TLS from the first byte when SMTP_SECURE or --secure says so', async () => {
  // It warns that its built-in certificate is public.
  jest.spyOn(console, 'error').mockImplementationOnce(() => {});
  const server = new SMTPServer({ secure: true, authOptional: true, disableReverseLookup: true });
  const PORT = await freePort();
  await once(server.listen(PORT, '127.0.0.1'), 'listening');
  onCleanUp(() => server.close());
  const results = await Promise.all([
    runPostern(['send', '--sample', 'plain'], { env: { PORT, SMTP_SECURE: true } }),
    runPostern(['send', '--sample', 'plain', '--host', '127.0.0.1', '--port', String(PORT), '--secure']),
  ]);
  for (const { stdout } of results) expect(stdout).toMatch(/^250 /);
});

it('listen does not claim to verify without a secret, and ends on Ctrl-C', async () => {
  const { listener, url } = await listening([]);
  expect((await fetch(url, { method: 'POST', body: 'no JSON\nat all' })).status).toBe(200);
  await listener.printed(/^"no JSON\\nat all"\n.*signature not checked/m);
  expect(await listener.stop('SIGINT')).toBe(0);
});
