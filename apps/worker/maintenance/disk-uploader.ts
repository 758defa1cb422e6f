import { Gauge } from 'prom-client';
import { type Settings } from '#config';
import { describeError, TaskSet } from '#util';
import { isContentFile, isRefusal, OUTAGE_AFTER_FAILURES, SourceError } from '#storage';
import type { DiskEntry, Storage } from '#storage';
import { type Erasures, type Messages } from '#queue';
import type { Log } from '#telemetry';

const awaiting = new Gauge({
  name: 'postern_files_awaiting_upload',
  help: "Files on this worker's disk that S3 has yet to take.",
});
const overdue = new Gauge({
  name: 'postern_files_overdue',
  help: 'Those of them that are past S3_MAX_RETRIES, or cannot be read.',
});

const UPLOADS_AT_ONCE = 16;

/** How many sweeps have left a file on disk, and how many of its uploads have failed. */
interface History {
  sweeps: number;
  failures: number;
  /** Its last upload failed without a refusal. That may be a time-out on a network too slow to share. */
  goesAlone: boolean;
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

export interface Dependencies {
  settings: Settings;
  log: Log;
  storage: Storage;
  messages: Messages;
  erasures: Pick<Erasures, 'isErased'>;
  stopping: AbortSignal;
}

/** Moves the files that fell back to this worker's disk to the bucket. */
export class DiskUploader {
  awaitingUpload = 0;
  private waiting = new Map<string, History>();

  constructor(private readonly dependencies: Dependencies) {}

  async uploadAll(entries: DiskEntry[]): Promise<void> {
    const { settings, log, stopping } = this.dependencies;
    const files = entries.map((file) => ({
      sweeps: 0,
      failures: 0,
      goesAlone: false,
      ...this.waiting.get(file.name),
      ...file,
    }));
    // Files that keep failing go last, so that they cannot stop the others from being uploaded.
    files.sort((a, b) => Number(a.goesAlone) - Number(b.goesAlone) || a.failures - b.failures);

    const sweep: Sweep = { waiting: new Map(), diskFailures: 0, failuresInARow: 0, isS3Up: false };
    const uploads = new TaskSet();
    for (const file of files) {
      // While S3 is in doubt, one upload at a time is enough to find out.
      await uploads.untilAtMost(sweep.isS3Up && !file.goesAlone ? UPLOADS_AT_ONCE - 1 : 0);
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
      else if (await this.upload(name, id)) {
        sweep.isS3Up = true;
        sweep.failuresInARow = 0;
      } else if (await this.isOnDisk(name)) sweep.diskFailures++;
    } catch (error) {
      if (stopping.aborted) return;
      file.failures++;
      sweep.lastError = describeError(error);
      file.goesAlone = !isRefusal(error);
      if (!isRefusal(error)) {
        sweep.isS3Up = false;
        sweep.failuresInARow++;
      } else if (file.failures === 1)
        log.warn('S3 refused a file. It is kept', { id, error: sweep.lastError });
      this.keep(file, sweep);
    }
  }

  private keep(
    { name, messageId: id, sweeps, failures, goesAlone }: DiskEntry & History,
    sweep: Sweep,
  ): void {
    const { settings, log } = this.dependencies;
    sweep.waiting.set(name, { sweeps: sweeps + 1, failures, goesAlone });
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
}
