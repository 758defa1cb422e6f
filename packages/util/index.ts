// Small helpers that know nothing of messages or settings: addresses, DNS, error messages, time-outs and text.
export { canonicalDomain, canonicalLocalPart, splitAddress, unicodeDomain } from './address';
export { BufferPool } from './buffer-pool';
export { createResolver, emptyIfNoRecord } from './dns';
export { describeError, errorCode } from './errors';
export { isHtmlPage, type HttpExchange } from './http-exchange';
export { indexOfLine } from './line-search';
export { distinctRecipients, parseRecipient, type ParsedRecipient } from './recipient';
export { Semaphore } from './semaphore';
export { joined, readAll } from './streams';
export { TaskSet } from './task-set';
export { escapeControls, httpUrl, storable } from './text';
export { DeadlineError, withDeadline } from './timeout';
