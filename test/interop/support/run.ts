import { Child } from '../../harness';

/** Runs a program to its end, and returns its status and all that it printed. */
export async function attempt(command: string, args: (string | number)[], input: string | Buffer = '') {
  const child = new Child(command, args.map(String));
  child.process.stdin.end(input);
  return { status: await child.exited, stdout: child.stdout, output: child.output };
}

/** Runs a program that must succeed, and returns its standard output. */
export async function run(command: string, args: (string | number)[], input?: string | Buffer) {
  const { status, stdout, output } = await attempt(command, args, input);
  if (status !== 0) throw new Error(`${command} ended with status ${status}:\n${output}`);
  return stdout;
}

/** Sends with swaks to a port on loopback. Every name is given, so it looks none up. */
export function swaks(port: number, ...args: string[]) {
  const envelope = ['--from', 'ann@sender.example', '--to', 'in@app.example', '--helo', 'client.example'];
  const messageId = ['--header', 'Message-Id: <swaks@client.example>'];
  return attempt('swaks', ['--server', '127.0.0.1', '--port', port, ...envelope, ...messageId, ...args]);
}

/** The 250 in what a client printed, in the form that `ingress.stored` takes. */
export const acceptance = (output: string) => ({
  text: /250 .* queued as [\da-f-]+/.exec(output)?.[0] ?? output,
});
