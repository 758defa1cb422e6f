import { S3Client } from '@aws-sdk/client-s3';
import type { Settings } from '#config';
import { createRequestHandler } from './request-handler';

export * as commands from '@aws-sdk/client-s3';
export { Presigner } from './presigner';

export function createClient(endpoint: string | undefined, settings: Settings): S3Client {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = settings;
  return new S3Client({
    endpoint,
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
    requestHandler: createRequestHandler(settings),
    logger: { debug() {}, info() {}, warn() {}, error() {} },
  });
}
