import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child, Postern, ROOT, tempFolder } from '../harness';
import { openLoggedIn, openPage, startBrowser } from './support/browser';

it('lets the user in from what `start` prints, and writes no secret to a log', async () => {
  const [cwd, browser] = [tempFolder(), await startBrowser()];
  const env = { PATH: process.env.PATH, PORT: '0', HTTP_PORT: '0' };
  // `script` gives it a terminal.
  const command = `exec "${process.execPath}" "${join(ROOT, 'dist/apps/cli/main.js')}" start`;
  const onTerminal = new Child('script', ['-qec', command, '/dev/null'], { cwd, env });
  const [, link, ticket] = await onTerminal.printed(/The console is at (\S+#ticket=(\S+))\s/);
  await (await openPage(browser, link)).getByText('Invoice 1042').waitFor();
  await (await openPage(browser, link)).getByText('This link was used already').waitFor();
  onTerminal.process.stdin.write('\x03');
  expect(await onTerminal.exited).toBe(0);

  const piped = new Postern(['start'], env, cwd);
  const [, url, file] = await piped.printed(/The console is at (\S+)\nIts password is in the file (\S+)\n/);
  const password = readFileSync(join(cwd, file), 'utf8').trim();
  await openLoggedIn(browser, url, password);
  const authorization = `Bearer ${password}`;
  const body = JSON.stringify({ name: 'real', webhook: 'http://127.0.0.1:1', enabled: false });
  await fetch(`${url}/api/rules`, {
    method: 'POST',
    body,
    headers: { authorization, 'content-type': 'application/json' },
  });
  await piped.stop();
  const logs = readdirSync(join(cwd, 'logs')).filter((name) => name.endsWith('.log'));
  const written = piped.output + logs.map((name) => readFileSync(join(cwd, 'logs', name), 'utf8')).join();
  for (const secret of [password, ticket, '#ticket=']) expect(written).not.toContain(secret);

  // With a rule of the user's own, a sample could reach a real destination.
  const again = new Postern(['start'], env, cwd);
  await again.printed(/unless a rule from the console takes it/);
  expect(again.output).not.toContain('Message accepted');
});
