import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Child } from './child';
import { freePort } from './ports';
import { ROOT } from './postern';
import { tempFolder } from './scope';

const BUCKET = 'mail';
const OBJECT = '._S3rver_object';

/** An s3rver process with one bucket. It can be killed and started again, on the same port and data. */
export class S3Server {
  child!: Child;
  readonly settings: Record<string, string>;
  private readonly folder = tempFolder();

  constructor(private readonly port: number) {
    this.settings = {
      S3_BUCKET_NAME: BUCKET,
      S3_ENDPOINT: `http://127.0.0.1:${port}`,
      S3_FORCE_PATH_STYLE: 'true',
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'S3RVER',
      AWS_SECRET_ACCESS_KEY: 'S3RVER',
    };
  }

  async start() {
    const place = ['-d', this.folder, '-a', '127.0.0.1', '-p', String(this.port)];
    const args = [join(ROOT, 'node_modules/s3rver/bin/s3rver.js'), ...place, '--configure-bucket', BUCKET];
    this.child = new Child(process.execPath, args, { env: {} });
    await this.child.printed(/listening on/);
    return this;
  }

  keys() {
    const bucket = join(this.folder, BUCKET);
    return readdirSync(bucket, { recursive: true, withFileTypes: true })
      .filter(({ name }) => name.endsWith(OBJECT))
      .map(({ parentPath, name }) => relative(bucket, join(parentPath, name)).slice(0, -OBJECT.length));
  }

  object(key: string) {
    const path = join(this.folder, BUCKET, key + OBJECT);
    return existsSync(path) ? readFileSync(path) : undefined;
  }
}

export async function startS3() {
  return new S3Server(await freePort()).start();
}
