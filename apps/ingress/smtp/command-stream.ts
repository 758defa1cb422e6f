import { SMTPStream } from 'smtp-server/lib/smtp-stream';
import type { IncomingData } from './incoming-data';

/** RFC 4954 asks for this much on an AUTH line. No other command comes near it. */
const MAX_COMMAND_LENGTH = 12_288;

/** smtp-server's reader of commands, with DATA handed to an `IncomingData`. */
export class CommandStream extends SMTPStream {
  private data?: IncomingData;

  constructor() {
    super({ maxCommandLength: MAX_COMMAND_LENGTH });
  }

  divertTo(data: IncomingData): void {
    this.data = data;
    this._dataMode = true;
  }

  override _feedDataStream(chunk: Buffer, done: (error?: Error | null) => void): void {
    this.data?.feed(chunk, (commands) => {
      if (!commands) return done();
      this.data = undefined;
      this._dataMode = false;
      this._write(commands, 'buffer', done);
    });
  }
}
