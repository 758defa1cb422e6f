import type { Reply, SmtpClient } from '../../harness';

/**
 * Plays a transcript, and returns the last reply. `C:` lines that follow each other are sent in one
 * packet. An `S:` line is the start of the next reply, or `closed`.
 */
export async function play(client: SmtpClient, transcript: string) {
  let unsent = '';
  let reply: Reply = { code: 0, text: '' };
  const expected = transcript.trim().split(/\s*\n\s*/);
  for (const [index, line] of expected.entries()) {
    const text = line.slice(3);
    if (line.startsWith('C:')) {
      unsent += `${text}\r\n`;
      continue;
    }
    if (unsent) client.socket.write(unsent);
    unsent = '';
    reply = await client.reply();
    const heard = reply.text.startsWith(text) ? line : `S: ${reply.text}`;
    expect([...expected.slice(0, index), heard]).toEqual(expected.slice(0, index + 1));
  }
  if (unsent) client.socket.write(unsent);
  return reply;
}

/** Every reply until the server closes the connection. */
export async function repliesUntilClosed(client: SmtpClient) {
  const replies: string[] = [];
  for (let reply = await client.reply(); reply.code > 0; reply = await client.reply())
    replies.push(reply.text);
  return replies;
}

export const startingWith = (start: string) => expect.stringMatching(`^${start.replaceAll('.', '\\.')}`);
