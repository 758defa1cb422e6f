import type { Envelope, MailContent } from '#receiver';
import { canonicalDomain, splitAddress } from '../patterns';

const MAX_AUTHOR_DOMAINS = 5;
const MAX_FROM_LENGTH = 4096;
const HOST_NAME = /^[\w-]{1,63}(\.[\w-]{1,63})*$/;
/** Text such as `<MAILER-DAEMON>`, which no reader would take for a domain. */
const BARE_NAME = /^[\w "()<>-]*$/;
/** Quoted strings, comments and encoded words, in which an `@` is only text. */
const DISPLAY_TEXT = /"(?:[^"\\]|\\.)*"|\((?:[^()\\]|\\.)*\)|=\?[^\s?]+\?[bq]\?[^\s?<>]*\?=/gis;

/**
 * The domains in From. Undefined when the author is in doubt: a forged second From header can pass under
 * the first one's signature (RFC 9989, section 11.5), and a malformed domain has no policy to look up.
 */
export function authorDomains(
  { headers, addresses }: Pick<MailContent, 'headers' | 'addresses'>,
  envelope: Envelope,
): string[] | undefined {
  const { from = '' } = headers;
  if (Array.isArray(from) || from.length > MAX_FROM_LENGTH) return undefined;
  const parsed = addresses.from
    .filter(({ address }) => address.includes('@'))
    .map(({ address }) => splitAddress(address).domain);
  if (parsed.length === 0) {
    // Mail without an author escapes every DMARC policy, so only a bounce or a logged-in client may send it.
    const isBounce = envelope.from === '' && headers.from !== undefined && BARE_NAME.test(from);
    return isBounce || envelope.user ? [] : undefined;
  }
  // Parsers disagree on which address of `a@one.example <b@two.example>` is the author, so both are checked.
  const written = [...from.replace(DISPLAY_TEXT, '').matchAll(/@\s*([\p{L}\p{M}\p{N}_.-]+)/gu)];
  const domains = [...new Set([...parsed, ...written.map(([, domain = '']) => canonicalDomain(domain))])];
  const isSound = domains.length <= MAX_AUTHOR_DOMAINS && domains.every((domain) => HOST_NAME.test(domain));
  return isSound ? domains : undefined;
}
