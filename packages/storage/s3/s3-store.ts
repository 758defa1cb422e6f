import { Readable } from 'node:stream';
import type { S3Client } from '@aws-sdk/client-s3';
import type { Settings } from '#config';
import { checked } from '../checked';
import { downloadDisposition, type Linked } from '../links/signed-links';
import { MissingObjectError, type Bytes, type ObjectInfo, type Store } from '../store';
import { bufferBody, MAX_BUFFERED_BYTES } from './buffered-body';
import type * as clients from './clients';
import { isMissing, statusOf } from './errors';
import { withS3Timeout, type UploadOptions } from './timeout';

/** A larger background upload has a long time-out, so a quick request first checks that the store answers. */
const MAX_UNPROBED = 64 * 1024;

interface Sdk {
  commands: typeof clients.commands;
  client: S3Client;
  /** It only signs links, for the address at which receivers reach the store. */
  linkClient: S3Client;
  presigner: clients.Presigner;
}

/** A bucket. Each object goes up in one request, so no crash leaves an unfinished multipart upload. */
export class S3Store implements Store {
  private loaded?: Promise<Sdk>;

  constructor(
    private readonly bucket: string,
    private readonly settings: Settings,
  ) {}

  /** `expires` tells whether a lifecycle rule of the bucket will delete the object. */
  async put(info: ObjectInfo, bytes: Bytes, options?: UploadOptions): Promise<{ expires: boolean }> {
    const { client, commands } = await this.sdk();
    if (options?.priority === 'background' && info.size > MAX_UNPROBED) await this.probe(info.key);
    const source = checked(info, bytes);
    const buffered = info.size <= MAX_BUFFERED_BYTES ? await bufferBody(source, info.size) : undefined;

    const { Expiration, $metadata } = await withS3Timeout((timer) => {
      const command = new commands.PutObjectCommand({
        Bucket: this.bucket,
        Key: info.key,
        Body: buffered
          ? timer.whole(buffered.bytes)
          : Readable.from(timer.streamed(source), { objectMode: false }).on('error', () => {}),
        ContentLength: info.size,
        ContentType: info.contentType,
        ContentDisposition: downloadDisposition(info.filename),
      });
      // With this header the store verifies even a streamed body, and the SDK need not hash a buffered one.
      command.middlewareStack.add(
        (next) => (args) => {
          const { headers } = args.request as { headers: Record<string, string> };
          if (info.sha256) headers['x-amz-content-sha256'] = info.sha256;
          return next(args);
        },
        { step: 'build' },
      );
      return client.send(command, { abortSignal: timer.signal });
    }, options);
    // The socket of a try that failed may still be reading the bytes.
    if ($metadata.attempts === 1) buffered?.release?.();
    return { expires: Expiration?.includes('expiry-date') ?? false };
  }

  async *read(key: string, start = 0, end?: number): AsyncGenerator<Buffer> {
    const { client, commands } = await this.sdk();
    if (end !== undefined && end <= start) return;
    const Range =
      start > 0 || end !== undefined ? `bytes=${start}-${end === undefined ? '' : end - 1}` : undefined;
    const command = new commands.GetObjectCommand({ Bucket: this.bucket, Key: key, Range });
    const response = withS3Timeout(({ signal }) => client.send(command, { abortSignal: signal }));
    const { Body } = await response.catch((error: unknown) => {
      throw isMissing(error) ? new MissingObjectError(key) : error;
    });

    // Each chunk has its own time-out, so that the time a slow reader takes is not blamed on the store.
    const body = Body as Readable;
    const chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
    try {
      for (;;) {
        const { value } = await withS3Timeout(() => chunks.next());
        if (!value) return;
        yield value;
      }
    } finally {
      body.destroy();
    }
  }

  async remove(key: string): Promise<void> {
    const { client, commands } = await this.sdk();
    const command = new commands.DeleteObjectCommand({ Bucket: this.bucket, Key: key });
    await withS3Timeout(({ signal }) => client.send(command, { abortSignal: signal }));
  }

  async has(key: string): Promise<boolean> {
    const { client, commands } = await this.sdk();
    const command = new commands.HeadObjectCommand({ Bucket: this.bucket, Key: key });
    try {
      await withS3Timeout(({ signal }) => client.send(command, { abortSignal: signal }));
      return true;
    } catch (error) {
      if (isMissing(error)) return false;
      throw error;
    }
  }

  /** A presigned download link. It stops working when the credentials do, whatever its own expiry says. */
  async signedUrl(file: Linked, seconds: number): Promise<string> {
    return (await this.sdk()).presigner.sign(file, seconds);
  }

  /** Whether the credentials will last for `seconds` more. */
  async canSignFor(seconds: number): Promise<boolean> {
    const { sessionToken, expiration } = await (await this.sdk()).linkClient.config.credentials();
    // A session token from the settings is temporary, but its expiry is unknown.
    return expiration ? expiration.getTime() >= Date.now() + seconds * 1000 : !sessionToken;
  }

  /** Throws unless the store answers. Any status will do, since the credentials may not allow reading. */
  private async probe(key: string): Promise<void> {
    await this.has(key).catch((error: unknown) => {
      if (statusOf(error) === undefined) throw error;
    });
  }

  /** The SDK is large, so it is loaded when the bucket is first used. */
  private sdk(): Promise<Sdk> {
    const { S3_ENDPOINT, S3_PUBLIC_ENDPOINT } = this.settings;
    return (this.loaded ??= import('./clients').then(({ commands, createClient, Presigner }) => {
      const client = createClient(S3_ENDPOINT, this.settings);
      const linkClient = createClient(S3_PUBLIC_ENDPOINT ?? S3_ENDPOINT, this.settings);
      return { commands, client, linkClient, presigner: new Presigner(linkClient, this.bucket) };
    }));
  }
}
