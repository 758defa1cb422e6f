import { bufferSource, type ByteSource } from '#mail';
import { stage, type Admitted } from './admission-scripts';
import { PIECE_SIZE, piecewiseSource } from './content';
import { QueueUnavailableError, type Link } from './link';

/** A message up to this size stays in memory and is stored in one step. A larger one is staged in Redis. */
const MAX_HELD_BYTES = 4 * PIECE_SIZE;
/** When all drafts together hold this much, each stages every piece as soon as it is whole. */
const MAX_HELD_TOGETHER = 48 * 1024 * 1024;

export function assertAdmitted(result: Admitted): void {
  if (result === 'full')
    throw new QueueUnavailableError('full', 'MAX_QUEUE_SIZE or MAX_QUEUE_BYTES is reached');
  if (result === 'lost') throw new QueueUnavailableError('away', 'Redis lost a part of the message');
}

/** The bytes of a message that is still arriving. It holds a bounded amount in memory. */
export class Draft {
  size = 0;
  /** How many pieces are in Redis. The bytes after them are in `held`. */
  staged = 0;
  /** Whether anything may have been written to Redis. */
  hasWritten = false;
  private held: Buffer[] = [];
  private heldBytes = 0;
  private lease?: NodeJS.Timeout;

  constructor(
    readonly id: string,
    private readonly link: Link,
    private readonly together: { bytes: number },
  ) {}

  /** Returns a promise only when the caller must wait before it writes more. */
  write(chunk: Buffer): Promise<void> | undefined {
    this.size += chunk.length;
    this.held.push(chunk);
    this.account(chunk.length);
    const isCrowded = this.staged > 0 || this.together.bytes > MAX_HELD_TOGETHER;
    return this.heldBytes >= (isCrowded ? PIECE_SIZE : MAX_HELD_BYTES) ? this.stageWholePieces() : undefined;
  }

  source(): ByteSource {
    if (this.staged === 0) return bufferSource(this.joined());
    const { link } = this;
    const rest = this.heldPieces();
    return piecewiseSource(this.size, PIECE_SIZE, async (index) =>
      index < this.staged
        ? link.promptly(() => link.client.hgetBuffer(`${link.base}:c:${this.id}`, String(index)))
        : (rest[index - this.staged] ?? null),
    );
  }

  heldPieces(): Buffer[] {
    const bytes = this.joined();
    const count = Math.ceil(bytes.length / PIECE_SIZE);
    return Array.from({ length: count }, (_, i) => bytes.subarray(i * PIECE_SIZE, (i + 1) * PIECE_SIZE));
  }

  /** Lets go of the memory and the lease. */
  release(): void {
    clearInterval(this.lease);
    this.held = [];
    this.account(-this.heldBytes);
  }

  private account(bytes: number): void {
    this.heldBytes += bytes;
    this.together.bytes += bytes;
  }

  private joined(): Buffer {
    if (this.held.length !== 1) this.held = [Buffer.concat(this.held, this.heldBytes)];
    return this.held[0] as Buffer;
  }

  private async stageWholePieces(): Promise<void> {
    const { link, id } = this;
    const { MAX_QUEUE_BYTES, MAX_QUEUE_SIZE, REDIS_LEASE_MS } = link.settings;
    const leaseEnd = (): number => Date.now() + 3 * REDIS_LEASE_MS;
    this.hasWritten = true;
    this.lease ??= setInterval(() => {
      if (link.isUp) link.client.zadd(`${link.base}:staged`, 'XX', leaseEnd(), id).catch(() => {});
    }, REDIS_LEASE_MS);

    const pieces = this.heldPieces();
    const rest = this.heldBytes % PIECE_SIZE === 0 ? undefined : pieces.pop();
    for (const piece of pieces) {
      const args = [id, MAX_QUEUE_BYTES, MAX_QUEUE_SIZE, leaseEnd(), this.staged, piece];
      assertAdmitted(await link.promptly(() => link.run(stage, ...args)));
      this.staged++;
    }
    // A copy, so that the staged bytes can be collected.
    this.held = rest ? [Buffer.from(rest)] : [];
    this.account(-pieces.length * PIECE_SIZE);
  }
}
