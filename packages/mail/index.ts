/**
 * Turns a raw message into what the payload says about it. `parse.ts` runs these steps:
 *
 * 1. `mime/` finds the tree of MIME parts and the byte range of each, and repairs broken structure.
 *    `mime/signed/` adds the parts that lie within an opaque S/MIME signature.
 * 2. `headers/` repairs the top header, and has mailparser read its addresses, subject and ids.
 * 3. `body/` decodes the text parts into `text` and `html`, and takes uuencoded files out of them.
 * 4. `attachments/` names, measures and hashes every other part. `winmail/` unpacks Outlook's
 *    winmail.dat, which may hold both files and the body.
 * 5. `reply/` cuts the quoted earlier message from the text.
 * 6. `classify/` tells bounces, automatic replies and list mail from a person's message.
 *
 * The ingress stores an outline. If a message has no attachments, each reader of that outline repeats
 * steps 1 and 3 and runs step 5, to get the bodies: see `packed.ts`.
 *
 * A message is read in ranges from a `ByteSource`, so a large one is never in memory as a whole. An
 * attachment is only a range, its `Origin`, which `readAttachment` decodes when a worker needs the bytes.
 * Long loops yield to the event loop through a `Pacer`.
 *
 * How it fails: a message past a structural limit (`limits.ts`) throws `MailLimitError`, and an error of
 * the source is passed on. Nothing else throws. A guess adds a line to `warnings`, and after a bug in the
 * parser the raw message becomes an attachment, so that no content is lost.
 */
export { BodyHash } from './body/dkim-hash';
export { envelopeFromHeaders, type SmtpEnvelope } from './headers/envelope';
export {
  ancestorsOf,
  replyMessageId,
  threadIdOf,
  threadOfOwnReply,
  type ThreadHeaders,
} from './headers/thread-id';
export { parseMessage, parseOutline, readHeaderFields, textOfHtml } from './lazy';
export { LIMITS, MailLimitError } from './limits';
export { packMail, unpackMail } from './packed';
export { replySubject } from './reply/subject';
export { normalizeSavedMessage } from './saved-file';
export { bufferSource } from './source';
export { readAttachment } from './mime/transfer/decode';
export type { Attachment, ByteSource, HeaderField, MailOutline, Origin, ParsedMail } from './types';
