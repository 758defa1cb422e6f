import { isFinal } from '#queue';
import { isContentFile, type DiskEntry } from '#storage';
import { describeError } from '#util';
import { DiskUploader, type Dependencies } from './disk-uploader';

const HOUR_MS = 3_600_000;

/**
 * Cleans up this worker's disk. With a bucket, it uploads each file and removes it. Without one, it removes
 * old files.
 */
export class DiskSweeper {
  private readonly uploader: DiskUploader;

  constructor(private readonly dependencies: Dependencies) {
    this.uploader = new DiskUploader(dependencies);
  }

  get awaitingUpload(): number {
    return this.uploader.awaitingUpload;
  }

  async sweep(): Promise<void> {
    const { storage } = this.dependencies;
    // No write takes an hour, so what is half-written and older was left by a crash.
    const entries = await storage.disk.survey(Date.now() - HOUR_MS);
    await (storage.bucket ? this.uploader.uploadAll(entries) : this.removeOld(entries));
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
