export { configJsonSchema, payloadJsonSchema } from './json-schema';
export { dottedPath, loadRules } from './load';
export { explain, inRunningOrder, route, type Match } from './route';
export { compileRule, DEFAULT_PRIORITY, ruleSchema, type Rule } from './rule';
export { Keyring } from './stored/keyring';
export { secretSlots, unmasked, type Definition, type Slot } from './stored/secret-slots';
export {
  compileConfined,
  compileStored,
  CONSOLE_SOURCE,
  decodeRules,
  encodeRules,
  type StoredRule,
} from './stored/stored-rules';
