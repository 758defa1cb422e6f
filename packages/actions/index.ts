export { Failure, type Parcel, type Report, type Setup } from './action';
export {
  ACTION_SCHEMAS,
  createAction,
  unhandledAction,
  unknownType,
  type Action,
  type Policy,
} from './catalogue';
export { Faults, FieldFault, type FieldPath } from './faults';
export * as fields from './fields';
export { listHandlers } from './handler/modules';
export { compilePattern, isRegex, subjectOf, type Subject } from './pattern';
export { compilePath } from './path';
export { amend, attachmentIdOf, barePayload, isSkipped } from './payload';
export { payloadSchema } from './payload-schema';
