import { basename } from 'node:path';
import { inField } from '../faults';
import { compileText, hasPlaceholder, type Fill } from '../template';

const WHOLE_ARGUMENT = /^(--?[\w-]+=)?\{\{[^{}]*\}\}$/;
const INTERPRETER = /^((ba|da|z|k|a|fi)?sh|node(js)?|python[\d.]*|perl|ruby|php)$/;
const TAKES_CODE = /^-([a-zA-Z]*[ceE]|p|r|-eval|-print)$/;
/** These go on reading options after their code, so that `--eval=…` in a subject would run. */
const READS_ON = /^(node(js)?|perl|ruby|php|fish)$/;

/** No argument or variable can hold NUL, and Node's refusal would quote the text in the log. */
export function compileValue(template: string): Fill<string> {
  const fill = compileText(template);
  return (payload) => fill(payload).replaceAll('\0', '\uFFFD');
}

export function compileArguments(command: string, args: string[]): Fill<string>[] {
  const name = basename(command);
  // An interpreter's first plain argument is its script or its code.
  const script = INTERPRETER.test(name) ? args.findIndex((arg) => !arg.startsWith('-')) : undefined;
  return args.flatMap((arg, i) =>
    inField(['args', i], () => {
      if (!hasPlaceholder(arg)) return [compileValue(arg)];
      const isCode =
        script !== undefined && (script === -1 || i <= script || TAKES_CODE.test(args[i - 1] ?? ''));
      if (isCode || !WHOLE_ARGUMENT.test(arg)) {
        throw new Error(
          "A sender's text could be taken for code here. Give the placeholder an argument of its own, or put it in `env`.",
        );
      }
      const followsCode = READS_ON.test(name) && i - 1 === script && TAKES_CODE.test(args[i - 2] ?? '');
      return followsCode ? [() => '--', compileValue(arg)] : [compileValue(arg)];
    }),
  );
}
