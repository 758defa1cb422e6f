import { Gauge } from 'prom-client';
import { describeError, type Settings } from '#config';
import { isContentFile } from '#content';
import { isFinal, type Messages } from '#queue';
import { MissingObjectError, SourceError, UnreadableFileError, type DiskEntry, type Storage } from '#storage';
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

interface DiskParts {
  settings: Settings;
  log: Log;
  storage: Storage;
  messages: Messages;
  stopping: AbortSignal;
}

/** Looks after this worker's disk. With a bucket, a file leaves only by upload; without one, by age. */
export class DiskKeeper {
  awaitingUpload = 0;
  private tries = new Map<string, number>();

  constructor(private readonly parts: DiskParts) {}

  async sweep(): Promise<void> {
    const { storage } = this.parts;
    // No write takes an hour, so what is half-written and older was left by a crash.
    const entries = await storage.disk.survey(Date.now() - HOUR_MS);
    await (storage.bucket ? this.uploadAll(entries) : this.removeOld(entries));
  }

  private async uploadAll(entries: DiskEntry[]): Promise<void> {
    const { settings, log, stopping } = this.parts;
    const tries = new Map<string, number>();
    let unreadable = 0;
    let outage: string | undefined;
    for (const { name, messageId: id } of entries) {
      if (stopping.aborted) return;
      try {
        if (!outage) await this.upload(name, id);
      } catch (error) {
        const cause = error instanceof SourceError ? error.cause : error;
        // Another worker on this disk has uploaded it meanwhile.
        if (cause instanceof MissingObjectError && !(await this.parts.storage.disk.pathOf(name))) continue;
        if (
          error instanceof SourceError ||
          error instanceof UnreadableFileError ||
          cause instanceof MissingObjectError
        ) {
          unreadable++;
          log.error('A file on disk cannot be read, and is kept', { id, error: describeError(error) });
          continue;
        }
        outage = describeError(error);
      }
      if (!outage) continue;
      const count = (this.tries.get(name) ?? 0) + 1;
      tries.set(name, count);
      if (count === settings.S3_MAX_RETRIES + 1) {
        log.error('A file is past S3_MAX_RETRIES. It is kept, and tries go on', { id, error: outage });
      }
    }
    if (outage) log.warn('Files still await upload', { files: tries.size, error: outage });
    this.tries = tries;
    awaiting.set((this.awaitingUpload = tries.size + unreadable));
    overdue.set(unreadable + [...tries.values()].filter((count) => count > settings.S3_MAX_RETRIES).length);
  }

  private async upload(name: string, id: string): Promise<void> {
    const { storage, log } = this.parts;
    const info = await storage.disk.info(name);
    await storage.bucket?.put(info, () => storage.disk.read(name));
    storage.markBucketUp();
    await storage.disk.remove(name);
    log.info('Uploaded from disk', { id, key: info.key });
  }

  private async removeOld(entries: DiskEntry[]): Promise<void> {
    const { settings, storage, messages, stopping } = this.parts;
    const oldBefore = Date.now() - settings.LOCAL_STORAGE_RETENTION * HOUR_MS;
    for (const { name, messageId } of entries.filter(({ lastUsedAt }) => lastUsedAt < oldBefore)) {
      if (stopping.aborted) return;
      const message = await messages.get(messageId);
      const isNeeded = message && (!isFinal(message.state) || (isContentFile(name) && message.content));
      if (!isNeeded) await storage.disk.remove(name);
    }
  }
}
