import { z } from 'zod';
import { compilePattern, fields, isRegex, type FieldErrors } from '#actions';
import { compilePath, payloadSchema } from '#payload';
import { didYouMean, isTable } from '#config';
import { comparison, isWithin, withSizesInBytes } from './comparison';
import { READERS, type MatchFields, type Reader } from './match-fields';
import type { ValueKind } from './value-kind';
import { headerKind, kindOf } from './value-kinds';

export interface Condition {
  holds(message: MatchFields): boolean;
  /** Explains why the condition does not hold, for `postern route` and the console. */
  whyNot(message: MatchFields): string;
  /** Slow conditions are tested last, so that a cheap one that fails spares a scan of the body. */
  isSlow?: boolean;
}

export const anObject = z.record(z.string(), z.unknown());
export const patternList = z.union(
  [fields.scalar.transform((one) => [one]), z.array(fields.scalar).min(1)],
  'Write a pattern, or a list of patterns.',
);
export const headerTest = z.strictObject({ name: fields.words, value: z.unknown() });

/** What a condition reads from a message. */
interface Field {
  name: string;
  read: Reader;
  kind: ValueKind;
}

type Compile = (value: unknown, errors: FieldErrors) => Condition | undefined;

const SPECIAL: Record<string, Compile> = {
  hasAttachments(value, errors) {
    const wanted = errors.parse(fields.toggle, value);
    return {
      holds: ({ payload }) => payload.storageSummary.total > 0 === wanted,
      whyNot: () => `hasAttachments: the message has ${wanted ? 'none' : 'some'}`,
    };
  },

  header(value, errors) {
    const one: Compile = (entry, errors) => {
      const test = errors.parse(headerTest, entry);
      if (!test) return undefined;
      const name = test.name.trim().replace(/:$/, '').toLowerCase();
      const read: Reader = ({ headers }) => (Object.hasOwn(headers, name) ? headers[name] : null);
      return testing({ name: `header ${name}`, read, kind: headerKind }, test.value, errors.at('value'));
    };
    return Array.isArray(value)
      ? allOf(value.map((entry, i) => one(entry, errors.at(i))))
      : one(value, errors);
  },

  any(value, errors) {
    const choices = (errors.parse(z.array(z.unknown()).min(1), value) ?? []).map((choice, i) =>
      compileConditions(choice, errors.at(i)),
    );
    return {
      holds: (message) => choices.some((choice) => choice.holds(message)),
      whyNot: (message) => `any: none holds (${choices.map((choice) => choice.whyNot(message)).join('; ')})`,
      isSlow: true,
    };
  },

  not(value, errors) {
    const inner = compileConditions(value, errors);
    return {
      holds: (message) => !inner.holds(message),
      whyNot: () => `not: ${JSON.stringify(value)} holds`,
      isSlow: true,
    };
  },
};

const CONDITION_NAMES = [...Object.keys(READERS), ...Object.keys(SPECIAL)];

/** Compiles conditions that must all hold. The result is usable only if nothing was added to `errors`. */
export function compileConditions(definition: unknown, errors: FieldErrors): Condition {
  const entries = Object.entries(errors.parse(anObject, definition) ?? {});
  return allOf(entries.map(([name, value]) => compileOne(name, value, errors.at(name))));
}

function compileOne(name: string, value: unknown, errors: FieldErrors): Condition | undefined {
  if (Object.hasOwn(SPECIAL, name)) return SPECIAL[name]?.(value, errors);
  const read = errors.catching(() => readerOf(name));
  return read && testing({ name, read, kind: kindOf(name) }, value, errors);
}

function readerOf(name: string): Reader {
  if (Object.hasOwn(READERS, name)) return READERS[name as keyof typeof READERS];
  const paths = Object.keys(payloadSchema.shape).filter((field) => field !== '_webhookMeta');
  if (paths.includes(name.split(/[.[]/)[0] ?? '')) return compilePath(name);
  const hint =
    didYouMean(name, [...CONDITION_NAMES, ...paths]) || ` The conditions are: ${CONDITION_NAMES.join(', ')}.`;
  throw new Error(`There is no such condition, and no payload has such a path.${hint}`);
}

function testing(field: Field, value: unknown, errors: FieldErrors): Condition | undefined {
  if (isTable(value) && field.kind.isComparable) return comparing(field, value, errors);
  if (isTable(value) && Object.keys(value).some((key) => key in comparison.shape))
    return errors.add('Only a number can be compared, such as `attachmentInfo.size`. Write a pattern here.');
  const patterns = errors.parse(patternList, value);
  return patterns && matching(field, patterns, errors);
}

function matching(field: Field, written: string[], errors: FieldErrors): Condition {
  const { name, read, kind } = field;
  // The pattern as written stays among its meanings, so no message that it matches to the letter is lost.
  const meant = new Set(
    written.flatMap((one) =>
      isRegex(one) ? [one] : [one, ...kind.meanings(one).filter((meaning) => !isRegex(meaning))],
    ),
  );
  const patterns = [...meant].flatMap((pattern) => errors.catching(() => compilePattern(pattern)) ?? []);
  const wanted = written.map((pattern) => JSON.stringify(pattern)).join(' or ');
  return {
    holds: (message) =>
      message.values(name, read, kind.spellings).some((value) => patterns.some((matches) => matches(value))),
    whyNot: (message) => describeMiss(field, wanted, message),
    isSlow: name === 'body' || written.some(isRegex),
  };
}

/** On a list, one entry must be within all the bounds. */
function comparing(
  field: Field,
  written: Record<string, unknown>,
  errors: FieldErrors,
): Condition | undefined {
  if (Object.keys(written).length === 0) return errors.add('Give it gt, gte, lt or lte.');
  const bounds = errors.parse(comparison, withSizesInBytes(field.name, written));
  if (!bounds) return undefined;
  return {
    holds: (message) => message.values(field.name, field.read).some(({ text }) => isWithin(text, bounds)),
    whyNot: (message) => describeMiss(field, JSON.stringify(written), message),
  };
}

const shorten = (text: string): string => (text.length > 80 ? `${text.slice(0, 80)}…` : text);

function describeMiss({ name, read }: Field, wanted: string, message: MatchFields): string {
  const shown = message
    .values(name, read)
    .slice(0, 5)
    .map(({ text }) => JSON.stringify(shorten(text)));
  return `${name}: wants ${wanted}, and the message has ${shown.join(', ') || 'none'}`;
}

function allOf(list: (Condition | undefined)[]): Condition {
  const conditions = list
    .filter((one) => one !== undefined)
    .sort((a, b) => Number(!!a.isSlow) - Number(!!b.isSlow));
  // Most rules have one condition, and with a thousand rules a wrapper around each one takes measurable time.
  if (conditions.length === 1 && conditions[0]) return conditions[0];
  return {
    holds: (message) => conditions.every((condition) => condition.holds(message)),
    whyNot: (message) => conditions.find((condition) => !condition.holds(message))?.whyNot(message) ?? '',
  };
}
