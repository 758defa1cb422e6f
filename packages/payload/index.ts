/**
 * The payload: the JSON that describes a message to rules and actions, and the request bodies made from it.
 *
 * - payload.ts builds it from the parsed message. The worker later adds attachment links and `_webhookMeta`.
 * - schema.ts describes it. path.ts and template.ts read dotted paths and `{{ placeholders }}` from it.
 * - formats/ renders a webhook's body, in Postern's own format or that of a hosted service. To add a format,
 *   list it in formats/index.ts and in `WEBHOOK_FORMATS`.
 * - body.ts holds a body as pieces, so that attachments are streamed and never held in memory.
 *
 * Paths and templates are checked against the schema when rules are loaded, so a misspelt one throws then,
 * and never during a delivery. Rendering throws if the raw message cannot be read, which fails the attempt.
 */
export { chunksOf, jsonBody, sliced, type Body, type Chunks, type Piece } from './body';
export { FORMATS } from './formats';
export type { Format } from './formats/format';
export { compilePath, schemaAt } from './path';
export { attachmentIdOf, barePayload, isSkipped } from './payload';
export { payloadSchema } from './schema';
export { compileJson, compileText, hasPlaceholder, type Fill } from './template';
