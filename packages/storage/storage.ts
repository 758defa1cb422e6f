import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { Counter } from 'prom-client';
import { describeError, keptSecret, type Settings } from '#config';
import type { Log } from '#telemetry';
import { DiskStore } from './disk-store';
import { Links } from './links';
import { S3Store } from './s3-store';
import { MissingObjectError, SourceError, type Bytes, type ObjectInfo } from './store';

const stored = new Counter({
  name: 'postern_stored_objects_total',
  help: 'Objects stored, by where they went: s3, local, or fallback when S3 failed.',
  labelNames: ['place'],
});

/** After a failure S3 is left alone for this long, so that one message waits for it rather than all. */
const S3_REST_MS = 5000;

export type Place = 's3' | 'local';

/** The bucket, with the disk behind it. Without a bucket, the disk alone. */
export class Storage {
  readonly disk: DiskStore;
  readonly bucket?: S3Store;
  private restUntil = 0;
  private knownLinks?: Links;

  constructor(
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    this.bucket = settings.S3_BUCKET_NAME ? new S3Store(settings.S3_BUCKET_NAME, settings) : undefined;
    const { LOCAL_STORAGE_PATH, LOCAL_STORAGE_ENCRYPTION_KEY, LOCAL_STORAGE_ENCRYPTION_KEY_PREVIOUS } =
      settings;
    this.disk = new DiskStore(
      LOCAL_STORAGE_PATH,
      LOCAL_STORAGE_ENCRYPTION_KEY,
      LOCAL_STORAGE_ENCRYPTION_KEY_PREVIOUS,
    );
  }

  /** Links are signed with a secret that all workers have, and failing that with one kept beside the files. */
  get links(): Links {
    if (this.knownLinks) return this.knownLinks;
    const s = this.settings;
    const keys = [s.LOCAL_STORAGE_ENCRYPTION_KEY, ...s.LOCAL_STORAGE_ENCRYPTION_KEY_PREVIOUS];
    const secrets = [...keys, s.WEBHOOK_SECRET, s.WEBHOOK_SECRET_PREVIOUS].filter((one) => one !== undefined);
    if (secrets.length === 0) {
      secrets.push(
        keptSecret(join(s.LOCAL_STORAGE_PATH, '.link-secret'), () => randomBytes(32).toString('hex')),
      );
    }
    return (this.knownLinks = new Links(secrets));
  }

  /** The folder for a message's objects, ending in a slash. */
  folderOf(messageId: string): string {
    return [...this.settings.S3_PREFIX.split('/').filter(Boolean), messageId, ''].join('/');
  }

  /** Fails only when neither the bucket nor the disk takes the object. */
  async put(id: string, info: ObjectInfo, bytes: Bytes): Promise<Place> {
    if (await this.putInBucket(id, info, bytes)) return 's3';
    if (!(await this.disk.reuse(info.key))) {
      await this.disk.put(info, bytes);
      stored.inc({ place: this.bucket ? 'fallback' : 'local' });
    }
    return 'local';
  }

  /** Returns false when there is no bucket, or it is down. */
  async putInBucket(id: string, info: ObjectInfo, bytes: Bytes): Promise<boolean> {
    if (!this.bucket || Date.now() < this.restUntil) return false;
    // While this call finds out whether S3 is back, the others keep away.
    const isProbe = this.restUntil > 0;
    if (isProbe) this.restUntil = Date.now() + S3_REST_MS;
    try {
      await this.bucket.put(info, bytes);
    } catch (error) {
      if (error instanceof SourceError) throw error;
      this.restUntil = Date.now() + S3_REST_MS;
      this.log.warn('S3 did not take an object', { id, error: describeError(error) });
      return false;
    }
    this.markBucketUp();
    stored.inc({ place: 's3' });
    return true;
  }

  markBucketUp(): void {
    this.restUntil = 0;
  }

  async *read(key: string, start?: number, end?: number): AsyncGenerator<Buffer> {
    try {
      yield* this.disk.read(key, start, end);
    } catch (error) {
      if (!(error instanceof MissingObjectError && this.bucket)) throw error;
      yield* this.bucket.read(key, start, end);
    }
  }

  async remove(key: string): Promise<void> {
    await this.disk.remove(key);
    await this.bucket?.remove(key);
  }
}
