import type { Splitter, SplitterNode } from './internals';

export interface FoundDelimiter {
  /** Where its line starts, and the next one. */
  start: number;
  next: number;
  owner: SplitterNode;
  closes: boolean;
}

/** Writes to MailParser's splitter, and stops it at each delimiter to learn where in the message that lies. */
export class Feeder {
  /** Where the line starts that the splitter has not finished. */
  lineStart = 0;
  private lineEnd = 0;
  /** What turns a place in the memory of the current slice into a place in the message. */
  private shift = 0;
  private found: FoundDelimiter | undefined;

  constructor(private readonly splitter: Splitter) {
    const processLine = splitter.processLine.bind(splitter);
    const checkBoundary = splitter.checkBoundary.bind(splitter);
    splitter.processLine = (line, final, next) => {
      if (this.found) return next();
      if (line) this.lineEnd = this.shift + line.byteOffset + line.length;
      processLine(line, final, next);
      this.lineStart = this.lineEnd;
    };
    splitter.checkBoundary = (line) => {
      // It takes a delimiter after a lone CR, but only when the slices happen to fall right.
      const verdict = line[0] === 13 && line[1] !== 10 ? false : checkBoundary(terminated(line));
      if (!verdict) return false;
      const owner = verdict > 2 ? splitter.delimiterOwner : splitter.node;
      this.found = { start: this.lineStart, next: this.lineEnd, owner, closes: verdict % 2 === 0 };
      // It would reopen a multipart that closes before its first part.
      if (verdict === 2) splitter.inEpilogue = true;
      return verdict;
    };
  }

  /** Writes the bytes that lie at `position`, up to the first delimiter among them. */
  async write(slice: Buffer, position: number): Promise<FoundDelimiter | undefined> {
    this.shift = position - slice.byteOffset;
    await new Promise<void>((resolve, reject) => {
      this.splitter.write(slice, (error) => (error ? reject(error) : resolve()));
    });
    return this.found;
  }

  /** Goes on at the start of another line. */
  moveTo(position: number): number {
    this.splitter.takePendingLine();
    this.splitter.pendingLineTruncated = false;
    this.found = undefined;
    return (this.lineStart = position);
  }

  /** The splitter looks at a last line without a line break only once it has ended. */
  get last(): FoundDelimiter | undefined {
    return this.found;
  }
}

/** A message may be cut off right after a delimiter, which the splitter knows only with its line break. */
function terminated(line: Buffer): Buffer {
  return line.at(-1) === 10 ? line : Buffer.concat([line, Buffer.from('\n')]);
}
