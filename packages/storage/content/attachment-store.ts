import { attachmentIdOf, isSkipped } from '#payload';
import type { Settings } from '#config';
import { readAttachment } from '#mail';
import type { AttachmentInfo, Payload } from '#receiver';
import type { Uploaded } from '#queue';
import type { S3Store } from '../s3/s3-store';
import type { Linked } from '../links/signed-links';
import type { Place, Storage } from '../fallback-storage';
import type { Bytes, ObjectInfo } from '../store';
import { type Log } from '#telemetry';
import { Semaphore } from '#util';
import type { Content } from './content-reader';
import { hasPublicUrl } from '../links/origins';

/** Where a message's attachments are. */
export interface Placement {
  /** By attachment id. */
  files: Map<string, { key: string; place: Place }>;
  /** Set when the bucket has them all, so that no later attempt stores them again. */
  uploaded: Uploaded | null;
}

const LOCAL_NOTES = {
  fallback: 'Temporarily stored locally, will be uploaded to S3 when available',
  only: 'Stored locally, since no bucket is set',
};

export const SHORT_LIVED_LINKS =
  'The S3 credentials are temporary, so attachment links may stop working before ATTACHMENT_URL_TTL. Set PUBLIC_URL to the address at which receivers reach the workers, which then sign each download afresh';

export const attachmentKey = (folder: string, index: number): string => `${folder}attachment-${index + 1}`;

const AT_ONCE_PER_MESSAGE = 4;
/** An upload holds at most this much in memory. Small files bypass the limit on the total. */
const MAX_BYTES_PER_UPLOAD = 2 * 1024 * 1024;
const SMALL_FILE_BYTES = 128 * 1024;

/** Stores attachments, and puts links to them into payloads. */
export class AttachmentStore {
  private readonly uploads = new Semaphore(16 * MAX_BYTES_PER_UPLOAD);
  private hasWarnedOfCredentials = false;

  /** `origin` is the base of the links that a worker serves. */
  constructor(
    private readonly storage: Storage,
    private readonly settings: Settings,
    private readonly origin: string,
    private readonly log: Log,
  ) {}

  /**
   * Safe to repeat, on any worker. `known` is an earlier result. Fails if neither bucket nor disk takes a
   * file.
   */
  async store(id: string, { mail, raw }: Content, known: Uploaded | null): Promise<Placement> {
    const { storage } = this;
    const wanted = [...mail.attachments.entries()].filter(
      ([, one]) => !isSkipped(one, this.settings.MAX_FILE_SIZE),
    );
    const isDone = known && storage.bucket && known.count >= wanted.length;
    const folder = isDone ? known.folder : storage.folderOf(id);
    const files: Placement['files'] = new Map();

    // A few loops share one iterator, so each takes the next attachment that is left.
    const pending = wanted.values();
    const storeNext = async (): Promise<void> => {
      for (const [index, attachment] of pending) {
        const { size, contentType, filename, sha256 } = attachment;
        const key = attachmentKey(folder, index);
        const info = { key, size, contentType, filename, sha256 };
        const place = isDone ? 's3' : await this.put(id, info, () => readAttachment(raw, attachment));
        files.set(attachmentIdOf(id, index), { key, place });
      }
    };
    await Promise.all(wanted.slice(0, AT_ONCE_PER_MESSAGE).map(storeNext));

    const isInBucket = files.size > 0 && [...files.values()].every(({ place }) => place === 's3');
    return { files, uploaded: isDone ? known : isInBucket ? { folder, count: files.size } : null };
  }

  /** The payload with each attachment's place and a fresh link. */
  async link(payload: Payload, { files }: Placement): Promise<Payload> {
    if (files.size === 0) return payload;
    const attachmentInfo: AttachmentInfo[] = [];
    for (const info of payload.attachmentInfo) {
      const file = files.get(info.attachmentId);
      const fields =
        file && (await this.locationFields({ key: file.key, filename: info.filename }, file.place));
      attachmentInfo.push({ ...info, ...fields });
    }
    const uploadedToS3 = attachmentInfo.filter(({ storageType }) => storageType === 's3').length;
    const storedLocally = files.size - uploadedToS3;
    const storageSummary = { ...payload.storageSummary, uploadedToS3, storedLocally };
    return { ...payload, attachmentInfo, storageSummary };
  }

  /** Stores one file, within the limit on the memory that uploads take. */
  put(id: string, info: ObjectInfo, bytes: Bytes): Promise<Place> {
    const weight = info.size > SMALL_FILE_BYTES ? Math.min(info.size, MAX_BYTES_PER_UPLOAD) : 0;
    return this.uploads.run(weight, () => this.storage.put(id, info, bytes));
  }

  /** A file's place, and a fresh link to it. */
  async locationFields(file: Linked, place: Place): Promise<Partial<AttachmentInfo>> {
    const { bucket, disk } = this.storage;
    const { key } = file;
    if (bucket && place === 's3') {
      const signed = await bucket.signedUrl(file, this.settings.ATTACHMENT_URL_TTL);
      const url = (await this.needsWorkerLink(bucket)) ? this.linkToWorker(file) : signed;
      return { storageType: 's3', location: signed.split('?')[0], key, url };
    }
    const location = (this.settings.EXPOSE_LOCAL_ATTACHMENT_PATHS && (await disk.pathOf(key))) || null;
    const note = bucket ? LOCAL_NOTES.fallback : LOCAL_NOTES.only;
    return { storageType: 'local', location, key, url: this.linkToWorker(file), note };
  }

  /** A presigned link expires with temporary credentials. A worker's link does not, but needs PUBLIC_URL. */
  private async needsWorkerLink(bucket: S3Store): Promise<boolean> {
    if (await bucket.canSignFor(this.settings.ATTACHMENT_URL_TTL)) return false;
    if (hasPublicUrl(this.settings)) return true;
    if (!this.hasWarnedOfCredentials) this.log.warn(SHORT_LIVED_LINKS);
    this.hasWarnedOfCredentials = true;
    return false;
  }

  private linkToWorker(file: Linked): string {
    return this.origin.replace(/\/+$/, '') + this.storage.links.sign(file, this.settings.ATTACHMENT_URL_TTL);
  }
}
