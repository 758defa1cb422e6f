import type { Context } from '../context';
import { LIMITS, MailLimitError } from '../limits';
import { findDelimiter, matchDelimiter, type OpenMultipart } from './delimiters';
import { HEADER_WINDOW_BYTES, splitHeaderBlock } from './header-block';
import { describePart, typeParameter, type Part } from './part';

/** How far into a multipart its first delimiter is looked for, when the boundary has to be guessed. */
const PREAMBLE_BYTES = 16 * 1024;
const LIKELY_DELIMITER = /^--(\S[^\r\n]{0,200})\r?\ncontent-/im;
/** Markup, or a line of words. */
const PLAINLY_TEXT = /^\s*(?:<|(?!--)(?:\S{1,30} +){2}\S)/;

/** Finds every part by byte range, without decoding any. Attached messages are not looked into. */
export function readStructure(context: Context): Promise<Part> {
  return new StructureReader(context).read();
}

class StructureReader {
  private readonly open: OpenMultipart[] = [];
  private readonly used = { parts: 0, totalHeaderBytes: 0, headerLines: 0 };

  constructor(private readonly context: Context) {}

  async read(): Promise<Part> {
    const { window, warnings, pace } = this.context;
    const root = await this.readPart(0);
    let current: Part | undefined = root;
    let position = root.origin.start;
    for (;;) {
      const delimiter = await findDelimiter(this.context, position, this.open);
      if (current) current.origin.end = delimiter?.contentEnd ?? window.size;
      const unclosed = this.open.splice(delimiter ? delimiter.level + 1 : 0);
      if (unclosed.some(({ part }) => part.children.length > 0)) {
        warnings.add('A multipart has no closing boundary, so the message may be cut short');
      }
      if (!delimiter) return root;
      if (delimiter.closes) this.open.pop();
      current = delimiter.closes ? undefined : await this.readPart(delimiter.next);
      position = current?.origin.start ?? delimiter.next;
      if (pace.due) await pace.rest();
    }
  }

  private async readPart(start: number): Promise<Part> {
    const { window, warnings, text } = this.context;
    const bytes = await window.from(start, HEADER_WINDOW_BYTES);
    const header = splitHeaderBlock(bytes, (line) => matchDelimiter(line, this.open) !== undefined);
    const parent = this.open.at(-1)?.part;
    this.spend('parts', parent ? 1 : 0);
    this.spend('totalHeaderBytes', header.size);
    this.spend('headerLines', header.lineCount);
    for (const line of header.strays) warnings.add(`A header line is not a field: ${line}`);
    const part = describePart(header.fields, start + header.size, parent, warnings);
    if (isFalselyBase64(part, bytes.subarray(header.size))) {
      warnings.add('A text is labelled base64 but is not encoded, and was read as it is');
      part.origin.encoding = 'binary';
    }
    parent?.children.push(part);
    text.noteLabel(part.charset);
    const boundary = part.type.startsWith('multipart/') && this.boundaryOf(part, bytes.subarray(header.size));
    if (boundary && this.open.push({ part, boundary }) > LIMITS.depth) throw new MailLimitError('depth');
    return part;
  }

  private boundaryOf(part: Part, body: Buffer): string {
    const declared = typeParameter(part, 'boundary').trimEnd();
    const opening = body.subarray(0, PREAMBLE_BYTES);
    if (declared && opening.includes(`--${declared}`, 0, 'latin1')) return declared;
    const likely = LIKELY_DELIMITER.exec(opening.toString('latin1'))?.[1]?.trimEnd();
    if (!likely || matchDelimiter(`--${likely}`, this.open)) return declared;
    this.context.warnings.add('A multipart does not name the boundary that it uses, so it was guessed');
    return likely;
  }

  private spend(limit: keyof StructureReader['used'], amount: number): void {
    this.used[limit] += amount;
    if (this.used[limit] > LIMITS[limit]) throw new MailLimitError(limit);
  }
}

/** Gateways that decode a text sometimes leave its label, and decoding it again would leave nothing to read. */
function isFalselyBase64({ type, origin }: Part, body: Buffer): boolean {
  return (
    origin.encoding === 'base64' &&
    type.startsWith('text/') &&
    PLAINLY_TEXT.test(body.toString('latin1', 0, 100))
  );
}
