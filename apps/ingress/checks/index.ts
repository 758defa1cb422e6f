/**
 * The checks that can refuse mail, in the order in which a session meets them:
 *
 *   connection.ts  before the greeting: allowlists and the rate limit
 *   login.ts       at AUTH
 *   envelope.ts    at MAIL FROM and at RCPT TO, where directory.ts looks an address up,
 *                  and recipient-callback.ts may ask the app
 *   content.ts     after DATA, checks that need only the message's outline: its header, text and list of files
 *   mail-auth/     after DATA, SPF, DKIM, DMARC and ARC, which wait for DNS
 *   scan/          after that, rspamd and clamd
 *
 * A new check goes into the file for its step, and its reply into ../refusal.ts. A check of the message
 * that waits for the network gets a file of its own, and is called in step 3 of ../accept-message.ts.
 *
 * A check says no by throwing a `Refusal`. One that cannot decide, as when DNS fails, refuses with a 4xx
 * and never a 5xx, so that the sender tries again.
 */
export { connectionPolicy, type ConnectionPolicy } from './connection';
export { checkContent } from './content';
export { directoryCheck } from './directory';
export { DnsCache } from './dns-cache';
export { loadRecipientSources, recipientPolicy, senderPolicy } from './envelope';
export { loginPolicy } from './login';
export { loadMailAuth, type MailAuth } from './mail-auth';
export { canonicalDomain } from './patterns';
export { scanPolicy, type Scan, type ScanResults } from './scan';
