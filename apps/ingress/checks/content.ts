import type { Settings } from '#config';
import type { MailOutline } from '#mail';
import type { RemoteClient } from '../client';
import { Refusal } from '../refusal';
import { hasRequiredResults } from './mail-auth/required-results';

/** The checks that need only the message's outline. They may run twice for one message, so they keep no state. */
export function checkContent(
  settings: Settings,
  client: RemoteClient,
  content: MailOutline['content'],
): void {
  const { received } = content.headers;
  // Our own Received header is not counted as a hop.
  const hops = Array.isArray(received) ? received.length - 1 : 0;
  if (hops > settings.SMTP_MAX_HOPS) throw new Refusal('mail_loop');
  if (!hasRequiredResults(settings, client, content)) throw new Refusal('auth_results');
}
