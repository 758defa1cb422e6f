import { z } from 'zod';
import { MAX_TIMER_MS } from '#config';

// `${NAME}` always gives text, so numbers and switches may be written as text too.

const fromText = (value: unknown): unknown =>
  typeof value === 'string' && /^\s*-?\d+(\.\d+)?\s*$/.test(value) ? Number(value) : value;

export const anyNumber = z.preprocess(fromText, z.number());

export function wholeNumber(min: number, max: number): z.ZodType<number> {
  return z.preprocess(fromText, z.int().min(min).max(max));
}

export const milliseconds = wholeNumber(1, MAX_TIMER_MS);

export const toggle = z.union([z.boolean(), z.stringbool()], 'Write true or false.');

export const words = z.string().min(1);

/** A place that mail goes to. No sender gets a say in it, and a placeholder there would be taken as written. */
export const fixed = words.refine((text) => !/\{\{.*\}\}/.test(text), 'This field takes no placeholder.');

/** Text, which YAML and TOML also let users write as a bare number or switch. */
export const scalar = z.union([z.string(), z.number(), z.boolean()], 'Write text.').transform(String);
