import type { Erasures } from '#queue';
import { removeFromBucket, type Storage } from '#storage';
import type { Log } from '#telemetry';
import { Semaphore } from '#util';
import { AT_ONCE, Drain } from './drain';

/** Listing a large disk is slow, so the pause after a listing is this many times as long as the listing. */
const PAUSE_FACTOR = 10;
const MAX_PAUSE_MS = 30_000;

/** Removes the files of erased messages. packages/queue/messages/erasures.ts tells how the work is shared. */
export class Eraser {
  private readonly slots = new Semaphore(AT_ONCE);
  private readonly inBucket: Drain;
  private pausedUntil = 0;

  constructor(
    private readonly erasures: Erasures,
    private readonly storage: Storage,
    log: Log,
    stopping: AbortSignal,
  ) {
    const task = {
      claim: () => erasures.claim(AT_ONCE),
      work: (id: string) =>
        this.slots.run(1, () => erasures.runPass(id, (one) => removeFromBucket(storage, one))),
      warning: 'An erased message could not be removed from the bucket, and will be tried again',
    };
    this.inBucket = new Drain(task, log, stopping);
  }

  cleanBucket(): Promise<void> {
    return this.inBucket.run();
  }

  async cleanDisk(): Promise<void> {
    if (Date.now() < this.pausedUntil) return;
    await this.erasures.forNewlyErased(async (ids) => {
      const startedAt = Date.now();
      await this.storage.disk.removeMessages(ids);
      this.pausedUntil = Date.now() + Math.min(PAUSE_FACTOR * (Date.now() - startedAt), MAX_PAUSE_MS);
    });
  }
}
