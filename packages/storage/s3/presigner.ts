import { GetObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl, S3RequestPresigner } from '@aws-sdk/s3-request-presigner';
import { downloadDisposition, type Linked } from '../links/signed-links';

interface Pattern {
  /** The bucket's address, ending in a slash. */
  base: URL;
  signer: S3RequestPresigner;
}

const ORDINARY_SCOPE = /\/\d{8}\/([^/]+)\/s3\/aws4_request$/;

/**
 * Signs links to a bucket's objects. Only the SDK knows every form that a bucket's address takes, but it
 * builds a whole request for each link. So it makes the first link, and its signer makes the rest after that
 * pattern. On the benchmark's 1 MiB attachment, that saves about 5% of the relay's CPU.
 */
export class Presigner {
  private pattern?: Promise<Pattern | undefined>;

  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
  ) {}

  async sign(file: Linked, expiresIn: number, signingDate = new Date()): Promise<string> {
    const pattern = await (this.pattern ??= this.learnPattern());
    if (!pattern) return this.signWholeRequest(file, expiresIn, signingDate);
    const { protocol, hostname, host, origin, pathname } = pattern.base;
    const path = pathname + file.key.split('/').map(escape).join('/');
    const query = { 'response-content-disposition': downloadDisposition(file.filename), 'x-id': 'GetObject' };
    const request = { method: 'GET', protocol, hostname, path, query, headers: { host } };
    const signed = await pattern.signer.presign(request, { expiresIn, signingDate });
    const pairs = Object.entries(signed.query ?? {}).map(
      ([name, value]) => `${name}=${escape(String(value))}`,
    );
    return `${origin}${path}?${pairs.sort().join('&')}`;
  }

  private signWholeRequest({ key, filename }: Linked, expiresIn: number, signingDate: Date): Promise<string> {
    const input = {
      Bucket: this.bucket,
      Key: key,
      ResponseContentDisposition: downloadDisposition(filename),
    };
    return getSignedUrl(this.client, new GetObjectCommand(input), { expiresIn, signingDate });
  }

  /** Gives nothing for a bucket that is signed for in another way, such as a directory bucket. */
  private async learnPattern(): Promise<Pattern | undefined> {
    const link = await this.signWholeRequest({ key: 'a', filename: 'a' }, 1, new Date()).catch(
      (error: unknown) => {
        this.pattern = undefined;
        throw error;
      },
    );
    const region = ORDINARY_SCOPE.exec(new URL(link).searchParams.get('X-Amz-Credential') ?? '')?.[1];
    if (!region) return undefined;
    const { credentials, sha256 } = this.client.config;
    return { base: new URL('.', link), signer: new S3RequestPresigner({ credentials, sha256, region }) };
  }
}

/** Signatures need more characters escaped than URLs do. */
const escape = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (one) => `%${one.charCodeAt(0).toString(16).toUpperCase()}`);
