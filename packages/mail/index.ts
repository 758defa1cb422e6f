export { readHeaderFields } from './fields/headers';
export { LIMITS, MailLimitError } from './limits';
export { parseMessage } from './parse';
export { normalizeSavedMessage } from './saved';
export { bufferSource } from './source';
export { readAttachment } from './transfer/decode';
export type { Attachment, ByteSource, HeaderField, Origin, ParsedMail } from './types';
