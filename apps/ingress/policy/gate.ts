import type { Settings } from '#config';
import { RateLimit, type Queue } from '#queue';
import { Refusal } from '../refusal';
import type { Client } from './client';

/** Decides whether a client is greeted. It may mark the client as listed. */
export type Gate = (client: Client) => Promise<Refusal | undefined>;

export function createGate(settings: Settings, { link }: Queue): Gate {
  const { SMTP_RATE_LIMIT_MAX_CONNECTIONS: limit, SMTP_RATE_LIMIT_WINDOW_MS: windowMs } = settings;
  const rateLimit = limit > 0 ? new RateLimit(link, 'connections', limit, windowMs) : undefined;

  return async (client) => {
    if (settings.ALLOWED_SMTP_CLIENTS.length > 0 && !client.isListed)
      return new Refusal('client_not_allowed');
    if (settings.REQUIRE_TRUSTED_RELAY && !client.isRelay) return new Refusal('client_not_trusted');
    if (rateLimit && !(await rateLimit.admits(client.network))) return new Refusal('rate_limit');
    return undefined;
  };
}
