// The only file that uses port 2525.
import { Postern, runPostern, sha256 } from '../harness';
import { descendantsOf, stillRunning } from './processes';

it('shows a verified sample with no settings, takes more mail, and leaves nothing after Ctrl-C', async () => {
  const postern = new Postern(['start']);
  const [, payload] = await postern.printed(/^(\{\n[^]*?^\})\n.*signature verified/m);
  await postern.printed(/mail to 127\.0\.0\.1:2525 is printed here/);

  const [attachment] = JSON.parse(payload).attachmentInfo;
  const pdf = Buffer.from(await (await fetch(attachment.url)).arrayBuffer());
  expect([pdf.toString('latin1', 0, 5), sha256(pdf)]).toEqual(['%PDF-', attachment.sha256]);

  expect((await runPostern(['send', '--sample', 'reply'], { cwd: postern.cwd })).status).toBe(0);
  await postern.printed(/"subject": "Re: Your ticket 77"/);

  // A terminal signals the parts as well as the supervisor.
  const family = descendantsOf(postern.process.pid!);
  const parts = family.filter(({ command }) => command.includes('main.js'));
  const stopped = postern.stop('SIGINT');
  for (const { pid } of parts) process.kill(pid, 'SIGINT');
  expect(await stopped).toBe(0);
  expect(parts.length).toBeGreaterThanOrEqual(2);
  expect(stillRunning(family)).toEqual([]);
  expect(postern.logs.filter(({ level }) => level === 'error')).toEqual([]);
});
