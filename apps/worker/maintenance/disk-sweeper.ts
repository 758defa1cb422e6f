import { Gauge } from 'prom-client';
import { type Settings } from '#config';
import { describeError, TaskSet } from '#util';
import { isContentFile, isRefusal, OUTAGE_AFTER_FAILURES, SourceError } from '#storage';
import type { DiskEntry, Storage } from '#storage';
import { isFinal, type Erasures, type Messages } from '#queue';
import type { Log } from '#telemetry';

const awaiting = new Gauge({
  name: 'postern_files_awaiting_upload',
  help: "Files on this worker's disk that S3 has yet to take.",
});
const overdue = new Gauge({
  name: 'postern_files_overdue',
  help: 'Those of them that are past S3_MAX_RETRIES, or cannot be read.',
});

const HOUR_MS = 3_600_000;
const UPLOADS_AT_ONCE = 16;

/** How many sweeps have left a file on disk, and how many of its uploads have failed. */
interface History {
  sweeps: number;
  failures: number;
}

/** What one sweep has found so far. */
interface Sweep {
  /** By file name, what stays on disk because S3 has not taken it. */
  waiting: Map<string, History>;
  diskFailures: number;
  failuresInARow: number;
  /** Whether the latest upload succeeded. */
  isS3Up: boolean;
  lastError?: string;
}

interface Dependencies {
  settings: Settings;
  log: Log;
  storage: Storage;
  messages: Messages;
  erasures: Pick<Erasures, 'isErased'>;
  stopping: AbortSignal;
}

/**
 * Cleans up this worker's disk. With a bucket, it uploads each file and removes it. Without one, it removes
 * old files.
 */
export class DiskSweeper {
  awaitingUpload = 0;
  private waiting = new Map<string, History>();

  constructor(private readonly dependencies: Dependencies) {}

  async sweep(): Promise<void> {
    const { storage } = this.dependencies;
    // No write takes an hour, so what is half-written and older was left by a crash.
    const entries = await storage.disk.survey(Date.now() - HOUR_MS);
    await (storage.bucket ? this.uploadAll(entries) : this.removeOld(entries));
  }

  private async uploadAll(entries: DiskEntry[]): Promise<void> {
    const { settings, log, stopping } = this.dependencies;
    const files = entries.map((file) => ({
      sweeps: 0,
      failures: 0,
      ...this.waiting.get(file.name),
      ...file,
    }));
    // Files that keep failing go last, so that they cannot stop the others from being uploaded.
    files.sort((a, b) => a.failures - b.failures);

    const sweep: Sweep = { waiting: new Map(), diskFailures: 0, failuresInARow: 0, isS3Up: false };
    const uploads = new TaskSet();
    for (const file of files) {
      // A file goes alone while S3 is in doubt, and if it has failed before, since it may need all of a slow network.
      await uploads.untilAtMost(sweep.isS3Up && file.failures === 0 ? UPLOADS_AT_ONCE - 1 : 0);
      if (stopping.aborted) return;
      if (sweep.failuresInARow < OUTAGE_AFTER_FAILURES) uploads.add(this.tryFile(file, sweep));
      else this.keep(file, sweep);
    }
    await uploads.untilAtMost(0);

    const { waiting, diskFailures, lastError } = sweep;
    if (lastError) log.warn('Files still await upload', { files: waiting.size, error: lastError });
    this.waiting = waiting;
    this.awaitingUpload = waiting.size + diskFailures;
    awaiting.set(this.awaitingUpload);
    const late = [...waiting.values()].filter(({ sweeps }) => sweeps > settings.S3_MAX_RETRIES);
    overdue.set(late.length + diskFailures);
  }

  private async tryFile(file: DiskEntry & History, sweep: Sweep): Promise<void> {
    const { storage, log, stopping } = this.dependencies;
    const { name, messageId: id } = file;
    try {
      if (await this.isUnwanted(file)) await storage.disk.remove(name);
      else if (await this.upload(name, id)) Object.assign(sweep, { isS3Up: true, failuresInARow: 0 });
      else if (await this.isOnDisk(name)) sweep.diskFailures++;
    } catch (error) {
      if (stopping.aborted) return;
      file.failures++;
      sweep.lastError = describeError(error);
      if (!isRefusal(error))
        Object.assign(sweep, { isS3Up: false, failuresInARow: sweep.failuresInARow + 1 });
      else if (file.failures === 1) log.warn('S3 refused a file. It is kept', { id, error: sweep.lastError });
      this.keep(file, sweep);
    }
  }

  private keep({ name, messageId: id, sweeps, failures }: DiskEntry & History, sweep: Sweep): void {
    const { settings, log } = this.dependencies;
    sweep.waiting.set(name, { sweeps: sweeps + 1, failures });
    if (sweeps === settings.S3_MAX_RETRIES)
      log.error('A file is past S3_MAX_RETRIES. It is kept, and tries go on', { id, error: sweep.lastError });
  }

  /** Once in the bucket, a file that was erased or has expired while it waited here would stay for good. */
  private async isUnwanted({ name, messageId }: DiskEntry): Promise<boolean> {
    const { messages, erasures } = this.dependencies;
    return isContentFile(name) ? !(await messages.get(messageId))?.content : erasures.isErased(messageId);
  }

  /** Throws when S3 fails. When the disk fails, it logs why and returns false. */
  private async upload(name: string, id: string): Promise<boolean> {
    const { storage, log, stopping } = this.dependencies;
    const { disk, bucket } = storage;
    let step: 'read' | 'upload' | 'remove' = 'read';
    try {
      const info = await disk.info(name);
      step = 'upload';
      await bucket?.put(info, () => disk.read(name), { priority: 'background', signal: stopping });
      storage.markBucketUp();
      step = 'remove';
      await disk.remove(name);
      log.info('Uploaded from disk', { id, key: info.key });
      return true;
    } catch (error) {
      if (step === 'upload' && !(error instanceof SourceError)) throw error;
      const words =
        step === 'remove'
          ? 'An uploaded file cannot be removed from disk'
          : 'A file on disk cannot be read, and is kept';
      if (await this.isOnDisk(name)) log.error(words, { id, error: describeError(error) });
      return false;
    }
  }

  /** Another worker on the same disk may upload and remove a file at any moment. */
  private isOnDisk(name: string): Promise<boolean> {
    return this.dependencies.storage.disk.pathOf(name).then(Boolean, () => true);
  }

  private async removeOld(entries: DiskEntry[]): Promise<void> {
    const { settings, storage, messages, log, stopping } = this.dependencies;
    const oldBefore = Date.now() - settings.LOCAL_STORAGE_RETENTION * HOUR_MS;
    for (const { name, messageId } of entries.filter(({ lastUsedAt }) => lastUsedAt < oldBefore)) {
      if (stopping.aborted) return;
      const message = await messages.get(messageId);
      const isNeeded = message && (!isFinal(message.state) || (isContentFile(name) && message.content));
      if (isNeeded) continue;
      await storage.disk.remove(name).catch((error: unknown) => {
        log.error('An old file cannot be removed from disk', { id: messageId, error: describeError(error) });
      });
    }
  }
}
