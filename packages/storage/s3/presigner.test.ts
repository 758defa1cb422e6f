import { GetObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import fc from 'fast-check';
import { downloadDisposition } from '../links/signed-links';
import { Presigner } from './presigner';

const credentials = { accessKeyId: 'KEY', secretAccessKey: 'secret', sessionToken: 'to/ken+=' };
const LIKE_OURS = {
  requestChecksumCalculation: 'WHEN_REQUIRED',
  responseChecksumValidation: 'WHEN_REQUIRED',
} as const;

// Signing a link sends nothing.
test.each([
  ['mail', { region: 'eu-north-1' }],
  ['dotted.name', { region: 'us-east-1' }],
  ['mail', { region: 'auto', endpoint: 'http://127.0.0.1:9000/base', forcePathStyle: true }],
  ['mail', { region: 'auto', endpoint: 'https://store.example:8443' }],
  ['mail--usw2-az1--x-s3', { region: 'us-west-2', disableS3ExpressSessionAuth: true }],
])('a link to %s at %j is the one that the SDK makes', async (Bucket, place) => {
  const client = new S3Client({ ...place, ...LIKE_OURS, credentials });
  const presigner = new Presigner(client, Bucket);
  const text = fc.oneof(fc.string({ minLength: 1 }), fc.string({ unit: 'grapheme', minLength: 1 }));
  const matchesSdk = fc.asyncProperty(text, text, async (prefix, filename) => {
    const [key, signingDate] = [`in${prefix}/id/attachment-1`, new Date()];
    const input = { Bucket, Key: key, ResponseContentDisposition: downloadDisposition(filename) };
    const expected = await getSignedUrl(client, new GetObjectCommand(input), { expiresIn: 60, signingDate });
    expect(await presigner.sign({ key, filename }, 60, signingDate)).toBe(expected);
  });
  await fc.assert(matchesSdk, { seed: 1, numRuns: 50 });
});
