/*
 * A message gets its thread's id before the 250, and keeps it in its metadata.
 *
 * Each shard lists its own messages by thread. An entry comes and goes with the message's record.
 *
 * The header names the wrong first message when a sender gives only In-Reply-To, or shortens References.
 * So shard 0 remembers the threads of the latest messages that referred to another. Mail that refers to
 * nothing neither reads nor writes those links.
 */
import { hash } from 'node:crypto';
import { ancestorsOf, threadIdOf, threadOfOwnReply, type ThreadHeaders } from '#mail';
import { splitAddress } from '#util';
import type { RedisConnection } from '../redis/connection';
import { Script } from '../redis/script';

const linkThread = new Script<
  { ancestors: string[]; own?: string; threadId: string; maxLinks: number },
  string
>('link-thread');

const MAX_LINKS = 100_000;
const MAX_ANCESTORS = 20;
const IDS_AT_ONCE = 200;

export const digestOf = (...parts: string[]): string =>
  hash('sha256', JSON.stringify(parts), 'base64url').slice(0, 22);

/** Never fails: if shard 0 is unavailable or full, the header alone decides, and the mail is still accepted. */
export async function findThread(
  redis: RedisConnection,
  id: string,
  headers: ThreadHeaders,
  recipients: string[],
): Promise<string> {
  const threadId = threadIdOf(headers, id);
  const ancestors = ancestorsOf(headers);
  if (ancestors.length === 0) return threadId;

  // A link serves only mail to the same domains. Otherwise the id that a forged References leads to
  // would tell one customer what another has received.
  const domains = [...new Set(recipients.map((address) => splitAddress(address).domain))].sort();
  const linkOf = (messageId: string): string => digestOf(messageId, ...domains);
  const args = {
    ancestors: threadOfOwnReply(headers) ? [] : ancestors.slice(-MAX_ANCESTORS).map(linkOf),
    own: headers.smtpMessageId ? linkOf(headers.smtpMessageId) : undefined,
    threadId,
    maxLinks: MAX_LINKS,
  };
  const { home } = redis;
  return home.withTimeout(() => home.run(linkThread, args)).catch(() => threadId);
}

/** The ids of a thread's messages, oldest first. It fails if a shard is unavailable, and never skips one. */
export async function* threadMembers(
  redis: RedisConnection,
  threadId: string,
  after = '',
): AsyncGenerator<string[]> {
  const prefix = `${threadId} `;
  for (let place = after; ;) {
    const range = [`(${prefix}${place}`, `(${prefix}~`, 'LIMIT', 0, IDS_AT_ONCE] as const;
    const entries = await redis.withTimeout(() =>
      Promise.all(
        redis.shards.map((shard) =>
          shard.withTimeout(() => shard.client.zrangebylex(shard.key('threads:v1'), ...range)),
        ),
      ),
    );
    const ids = entries
      .flat()
      .sort()
      .slice(0, IDS_AT_ONCE)
      .map((entry) => entry.slice(prefix.length));
    yield ids;
    if (ids.length < IDS_AT_ONCE) return;
    place = ids.at(-1) as string;
  }
}
