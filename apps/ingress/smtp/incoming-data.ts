import { Refusal } from '../refusal';
import { DataDecoder } from './data-decoder';

/** Takes a message's next bytes. It returns a promise only when the client must wait. */
export type Sink = (content: Buffer) => Promise<void> | undefined;

export class ClientLeftError extends Error {}

export const tooLarge = (limit: number): Refusal =>
  new Refusal('too_large', `The message is larger than the limit of ${limit} bytes`);

/** The bytes of one DATA command. After a failure they are read and dropped, as SMTP replies only at the end. */
export class IncomingData {
  size = 0;
  private readonly decoder = new DataDecoder();
  private reader?: { sink: Sink; resolve: () => void; reject: (error: unknown) => void };
  private writing?: Promise<void>;
  private resume?: () => void;
  private onEnd?: () => void;

  constructor(
    private readonly maxSize: number,
    private readonly onProgress: (bytes: number) => void,
  ) {}

  /** Whether the client is silent because it waits for us. */
  get isHeldUp(): boolean {
    return this.writing !== undefined || this.resume !== undefined;
  }

  /** Call it before the first byte arrives. It settles only while no write to `sink` is under way. */
  pipeTo(sink: Sink): Promise<void> {
    return new Promise((resolve, reject) => (this.reader = { sink, resolve, reject }));
  }

  /** Takes a chunk from the wire. `next` asks for more, or gets the commands that follow the message. */
  feed(chunk: Buffer, next: (commands?: Buffer) => void): void {
    const { content, rest } = this.decoder.decode(chunk);
    this.size += content.length;
    if (this.size <= this.maxSize) this.onProgress(content.length);
    else if (this.reader) this.fail(tooLarge(this.maxSize));

    const goOn = (): void => {
      this.writing = undefined;
      if (!rest) return next();
      this.resume = () => next(rest);
      this.reader?.resolve();
      this.onEnd?.();
    };
    const write = content.length > 0 ? this.reader?.sink(content) : undefined;
    if (write) this.writing = write.catch((error: unknown) => this.fail(error)).then(goOn);
    else goOn();
  }

  /** Runs `reply` once the last byte is in, and then lets the next command be read. */
  finish(reply: () => void): void {
    this.onEnd = () => {
      reply();
      this.resume?.();
    };
    if (this.resume) this.onEnd();
  }

  /** Tells that the connection is gone. A message that came whole is not touched. */
  abort(): void {
    if (this.writing) void this.writing.then(() => this.abort());
    else this.fail(new ClientLeftError());
  }

  private fail(error: unknown): void {
    this.reader?.reject(error);
    this.reader = undefined;
  }
}
