import { Readable } from 'node:stream';
import { DeleteObjectCommand, GetObjectCommand, HeadObjectCommand } from '@aws-sdk/client-s3';
import { PutObjectCommand, S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import type { Settings } from '#config';
import { Budget, Slabs } from '#telemetry';
import { checked } from './checked';
import { downloadDisposition, type Linked } from './links';
import { Presigner } from './presigner';
import { MissingObjectError, type Bytes, type ObjectInfo, type Store } from './store';
import { SILENCE_MS, watched } from './watched';

/** An upload slower than this counts as failed, or a store that trickles would hold mail up. */
const MIN_BYTES_A_SECOND = 256 * 1024;
/** Smaller objects are sent from memory, so that the SDK can retry them. */
const MAX_BUFFERED = 2 * 1024 * 1024;
const MAX_OWN_BYTES = 256 * 1024;
/** Reading makes garbage, which is freed cheaply only if few reads overlap. */
const filling = new Budget(3);
const slabs = new Slabs(MAX_BUFFERED, 32);

/** A bucket. Each object goes up in one request, so no crash leaves an unfinished multipart upload. */
export class S3Store implements Store {
  private readonly client: S3Client;
  private readonly presigner: Presigner;

  constructor(
    private readonly bucket: string,
    settings: Settings,
  ) {
    const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = settings;
    const config: S3ClientConfig = {
      region: settings.AWS_REGION ?? 'us-east-1',
      credentials:
        accessKeyId && secretAccessKey
          ? { accessKeyId, secretAccessKey, sessionToken: settings.AWS_SESSION_TOKEN }
          : undefined,
      forcePathStyle: settings.S3_FORCE_PATH_STYLE,
      // The default checksums break many compatible stores.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      expectContinueHeader: false,
      maxAttempts: 2,
      requestHandler: { httpAgent: { maxSockets: 256 }, httpsAgent: { maxSockets: 256 } },
      logger: { debug() {}, info() {}, warn() {}, error() {} },
    };
    this.client = new S3Client({ ...config, endpoint: settings.S3_ENDPOINT });
    const endpoint = settings.S3_PUBLIC_ENDPOINT ?? settings.S3_ENDPOINT;
    this.presigner = new Presigner(new S3Client({ ...config, endpoint }), bucket);
  }

  async put(info: ObjectInfo, bytes: Bytes): Promise<void> {
    const source = checked(info, bytes);
    const room =
      info.size > MAX_BUFFERED
        ? undefined
        : info.size > MAX_OWN_BYTES
          ? slabs.take()
          : Buffer.allocUnsafe(info.size);
    let size = 0;
    if (room) {
      await filling.spend(info.size > MAX_OWN_BYTES ? 1 : 0, async () => {
        for await (const chunk of source) size += chunk.copy(room, size);
      });
    }

    const allowedMs = SILENCE_MS + (info.size / MIN_BYTES_A_SECOND) * 1000;
    const { $metadata } = await watched((watch) => {
      const command = new PutObjectCommand({
        Bucket: this.bucket,
        Key: info.key,
        Body:
          room?.subarray(0, size) ??
          Readable.from(watch.over(source), { objectMode: false }).on('error', () => {}),
        ContentLength: info.size,
        ContentType: info.contentType,
        ContentDisposition: downloadDisposition(info.filename),
      });
      // With the hash given, the SDK need not take it again, and the store checks a stream too.
      command.middlewareStack.add(
        (next) => (args) => {
          const { headers } = args.request as { headers: Record<string, string> };
          if (info.sha256) headers['x-amz-content-sha256'] = info.sha256;
          return next(args);
        },
        { step: 'build' },
      );
      return this.client.send(command, { abortSignal: watch.signal });
    }, allowedMs);
    // The socket of a try that failed may still be reading it.
    if (room && $metadata.attempts === 1) slabs.give(room);
  }

  async *read(key: string, start = 0, end?: number): AsyncGenerator<Buffer> {
    if (end !== undefined && end <= start) return;
    const Range =
      start > 0 || end !== undefined ? `bytes=${start}-${end === undefined ? '' : end - 1}` : undefined;
    const command = new GetObjectCommand({ Bucket: this.bucket, Key: key, Range });
    const { Body } = await watched(({ signal }) => this.client.send(command, { abortSignal: signal })).catch(
      (error: unknown) => {
        throw isMissing(error) ? new MissingObjectError(key) : error;
      },
    );

    const body = Body as Readable;
    const chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
    try {
      for (;;) {
        const { value } = await watched(() => chunks.next());
        if (!value) return;
        yield value;
      }
    } finally {
      body.destroy();
    }
  }

  async remove(key: string): Promise<void> {
    const command = new DeleteObjectCommand({ Bucket: this.bucket, Key: key });
    await watched(({ signal }) => this.client.send(command, { abortSignal: signal }));
  }

  async has(key: string): Promise<boolean> {
    const command = new HeadObjectCommand({ Bucket: this.bucket, Key: key });
    try {
      await watched(({ signal }) => this.client.send(command, { abortSignal: signal }));
      return true;
    } catch (error) {
      if (isMissing(error)) return false;
      throw error;
    }
  }

  /** A link that downloads the object. It holds no longer than the credentials that signed it. */
  signedUrl(linked: Linked, seconds: number): Promise<string> {
    return this.presigner.signedUrl(linked, seconds);
  }

  plainUrl(key: string): Promise<string> {
    return this.presigner.plainUrl(key);
  }
}

function isMissing(error: unknown): boolean {
  return ['NoSuchKey', 'NotFound'].includes((error as Error).name);
}
