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
}

type WaitingFile = DiskEntry & History;

/** What one sweep has found so far. */
interface Sweep {
  /** By file name, what stays on disk because S3 has not taken it. */
  waiting: Map<string, History>;
  /** Uploads that failed beside others. Each is tried again by itself, since the network may be too slow to share. */
  toRetryAlone: WaitingFile[];
  diskFailures: number;
  /** Only uploads that ran alone count here. */
  failuresInARow: number;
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
      ...this.waiting.get(file.name),
      ...file,
    }));
    // Files that keep failing go last, so that they cannot stop the others from being uploaded.
    files.sort((a, b) => a.failures - b.failures);

    const sweep: Sweep = { waiting: new Map(), toRetryAlone: [], diskFailures: 0, failuresInARow: 0 };
    const uploads = new TaskSet();
    const finishUploads = async (): Promise<void> => {
      await uploads.untilAtMost(0);
      for (const file of sweep.toRetryAlone.splice(0)) await this.tryFile(file, sweep, { isAlone: true });
    };
    for (const file of files) {
      await uploads.untilAtMost(UPLOADS_AT_ONCE - 1);
      if (sweep.toRetryAlone.length > 0) await finishUploads();
      uploads.add(this.tryFile(file, sweep, { isAlone: false }));
    }
    await finishUploads();
    if (stopping.aborted) return;

    const { waiting, diskFailures, lastError } = sweep;
    if (waiting.size > 0) log.warn('Files still await upload', { files: waiting.size, error: lastError });
    this.waiting = waiting;
    this.awaitingUpload = waiting.size + diskFailures;
    awaiting.set(this.awaitingUpload);
    const late = [...waiting.values()].filter(({ sweeps }) => sweeps > settings.S3_MAX_RETRIES);
    overdue.set(late.length + diskFailures);
  }

  private async tryFile(file: WaitingFile, sweep: Sweep, { isAlone }: { isAlone: boolean }): Promise<void> {
    const { storage, log, stopping } = this.dependencies;
    const { name, messageId: id } = file;
    if (stopping.aborted) return;
    if (sweep.failuresInARow >= OUTAGE_AFTER_FAILURES) return this.keep(file, sweep);
    try {
      if (await this.isUnwanted(file)) await storage.disk.remove(name);
      else if (await this.upload(file)) sweep.failuresInARow = 0;
      else if (await this.isOnDisk(name)) sweep.diskFailures++;
    } catch (error) {
      if (stopping.aborted) return;
      file.failures++;
      sweep.lastError = describeError(error);
      if (!isRefusal(error) && !isAlone) return void sweep.toRetryAlone.push(file);
      if (!isRefusal(error)) sweep.failuresInARow++;
      else if (file.failures === 1) log.warn('S3 refused a file. It is kept', { id, error: sweep.lastError });
      this.keep(file, sweep);
    }
  }

  private keep({ name, messageId: id, sweeps, failures }: WaitingFile, sweep: Sweep): void {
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
  private async upload(file: DiskEntry): Promise<boolean> {
    const { name, messageId: id } = file;
    const { storage, log, stopping } = this.dependencies;
    const { disk, bucket } = storage;
    let step: 'read' | 'upload' | 'remove' = 'read';
    try {
      const info = await disk.info(name);
      step = 'upload';
      await bucket?.put(info, () => disk.read(name), { priority: 'background', signal: stopping });
      storage.markBucketUp();
      // A slow upload can outlast every pass that removes an erased message from the bucket.
      if (await this.isUnwanted(file)) await bucket?.remove(info.key);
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
