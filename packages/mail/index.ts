export { BodyHash } from './body-hash';
export { envelopeFromHeaders, type SmtpEnvelope } from './envelope';
export { parseMessage, readHeaderFields } from './lazy';
export { LIMITS, MailLimitError } from './limits';
export { addBodies, bodiesAsJson, packMail, unpackMail, withoutBodies } from './packed';
export { normalizeSavedMessage } from './saved';
export { bufferSource } from './source';
export { readAttachment } from './transfer/decode';
export type { Attachment, ByteSource, HeaderField, Origin, ParsedMail } from './types';
