import { basename } from 'node:path';
import { z } from 'zod';
import { errorCode } from '#config';
import { actionType, Failure } from '../action';
import { inField, refuseIfConfined } from '../faults';
import { scalar, words } from '../fields';
import { compileText, hasPlaceholder, type Fill } from '../template';
import { findProgram, run } from './program';

/** All that a command inherits. */
const INHERITED = ['PATH', 'HOME', 'LANG', 'LC_ALL', 'TZ', 'TMPDIR'];
const WHOLE_ARGUMENT = /^(--?[\w-]+=)?\{\{[^{}]*\}\}$/;
const RUNS_CODE = /^((ba|da|z|k|a|fi)?sh|node|python[\d.]*|perl|ruby)$/;

export const exec = actionType({
  fields: z.object({
    command: words.describe('A program on the PATH, or its path. No shell runs.'),
    args: z
      .array(scalar)
      .optional()
      .describe('A placeholder fills a whole argument, or all after `--name=`.'),
    env: z.record(z.string().regex(/^\w+$/), scalar).optional().describe('Values may hold placeholders.'),
  }),
  timeoutMs: 60_000,

  create({ command, args = [], env = {} }, setup) {
    refuseIfConfined(setup, 'type');
    const program = findProgram(command, setup);
    const fills = args.map((arg, i) =>
      inField(['args', i], () => compileArgument(arg, args[i - 1], command)),
    );
    const variables = Object.entries(env).map(
      ([name, value]) => [name, inField(['env', name], () => compileText(value))] as const,
    );
    const inherited = Object.fromEntries(INHERITED.map((name) => [name, setup.environment[name]]));

    return {
      target: JSON.stringify([command, args]),
      label: `exec:${basename(command)}`,
      needs: ['links'],
      deliver: async ({ payload, deliveryId, attempt, signal }) =>
        run(program, {
          args: fills.map((fill) => fill(payload)),
          env: {
            ...inherited,
            ...Object.fromEntries(variables.map(([name, fill]) => [name, fill(payload)])),
            POSTERN_DELIVERY_ID: deliveryId,
            POSTERN_ATTEMPT: String(attempt),
          },
          cwd: setup.folder,
          input: `${JSON.stringify(payload)}\n`,
          signal,
        }).catch((error: unknown) => {
          if (errorCode(error) !== 'E2BIG') throw error;
          throw new Failure({
            summary: 'A filled argument is too long. Read it from standard input',
            forGood: true,
          });
        }),
    };
  },
});

function compileArgument(arg: string, previous: string | undefined, command: string): Fill<string> {
  const isCode = RUNS_CODE.test(basename(command)) && /^-([a-z]*[ce]|p|-eval)$/.test(previous ?? '');
  if (hasPlaceholder(arg) && (isCode || !WHOLE_ARGUMENT.test(arg))) {
    throw new Error(
      "A sender's text could be taken for code here. Give the placeholder an argument of its own, or put it in `env`.",
    );
  }
  return compileText(arg);
}
