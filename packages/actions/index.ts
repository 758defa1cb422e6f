export { Failure, type Parcel, type Report, type Setup } from './action';
export { ACTION_SCHEMAS, createAction, unknownType, type Action, type Policy } from './catalogue';
export { Faults, FieldFault, type FieldPath } from './faults';
export * as fields from './fields';
export { compilePath } from './path';
export { attachmentIdOf, barePayload, isSkipped } from './payload';
export { payloadSchema } from './payload-schema';
