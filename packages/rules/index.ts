export { configJsonSchema, payloadJsonSchema } from './json-schema';
export { dottedPath, loadRules } from './load';
export { explain, inRunningOrder, route, type Match } from './route';
export { compileRule, type Rule } from './rule';
