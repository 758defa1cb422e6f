export { LIMITS, MailLimitError } from './limits';
export { normalizeSavedMessage, parseMessage, readAttachment, readHeaderFields } from './plain';
export { bufferSource } from './source';
export type { Attachment, ByteSource, HeaderField, Origin, ParsedMail } from './types';
