export type * from './handler';
export type * from './payload';
export { inboundEmailHmac, standardHmac } from './signature';
export { verify, type HeadersLike, type VerifyOptions } from './verify';
