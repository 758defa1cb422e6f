import { joined } from '#util';
import type { ParseContext } from '../../context';
import { Pacer } from '../../pacer';
import { sliceRange } from '../../source';
import type {
  Attachment,
  ByteSource,
  DirectOrigin,
  NestedOrigin,
  Origin,
  TransferEncoding,
} from '../../types';
import type { MimePart } from '../part';
import { signedContent } from '../signed/cms';
import { base64Decoder } from './base64';
import type { TransferDecoder } from './decoder';
import { quotedPrintableDecoder } from './quoted-printable';
import { uuencodeDecoder } from './uuencode';

/** Small enough for the garbage collector to free its strings cheaply. */
const SLICE_BYTES = 64 * 1024;

const DECODERS: Record<TransferEncoding, () => TransferDecoder> = {
  base64: base64Decoder,
  'quoted-printable': quotedPrintableDecoder,
  uuencode: uuencodeDecoder,
  binary: () => (slice) => slice,
};

/** Streams the exact bytes of an attachment. */
export function readAttachment(
  source: ByteSource,
  { origin }: Pick<Attachment, 'origin'>,
): AsyncIterable<Buffer> {
  return decodeOrigin(source, origin, new Pacer());
}

/** Streams the decoded body of a part. */
export function decodePart(part: MimePart, { window, pacer }: ParseContext): AsyncIterable<Buffer> {
  return part.readFromMemory?.() ?? decodeOrigin(window, part.origin, pacer);
}

export function decodeOrigin(
  source: Pick<ByteSource, 'read'>,
  origin: Origin,
  pacer: Pacer,
): AsyncIterable<Buffer> {
  const decoded =
    origin.encoding === 'nested' ? decodeNested(source, origin, pacer) : decodeSlices(source, origin, pacer);
  return origin.member ? sliceRange(decoded, origin.member) : decoded;
}

function decodeNested(
  source: Pick<ByteSource, 'read'>,
  { start, end, container, signed, innerEncoding }: NestedOrigin,
  pacer: Pacer,
): AsyncIterable<Buffer> {
  const outer = decodeOrigin(source, container, pacer);
  const encoded = sliceRange(signed ? signedContent(outer) : outer, { start, end });
  return decodeSlices({ read: () => encoded }, { start, end, encoding: innerEncoding }, pacer);
}

/** Slices have a fixed size, so even a malformed part decodes alike however the source is chunked. */
async function* decodeSlices(
  source: Pick<ByteSource, 'read'>,
  { start, end, encoding }: DirectOrigin,
  pacer: Pacer,
): AsyncIterable<Buffer> {
  if (start >= end) return;
  const decode = DECODERS[encoding]();
  let unread = end - start;
  let portions: Buffer[] = [];
  let remaining = SLICE_BYTES;
  for await (const chunk of source.read(start, end)) {
    for (let at = 0; at < chunk.length;) {
      const portion = chunk.subarray(at, at + remaining);
      portions.push(portion);
      at += portion.length;
      remaining -= portion.length;
      unread -= portion.length;
      if (remaining > 0 && unread > 0) continue;
      const bytes = decode(joined(portions), unread === 0);
      portions = [];
      remaining = SLICE_BYTES;
      if (bytes.length > 0) yield bytes;
      await pacer.yieldToEventLoop();
    }
  }
  if (unread > 0) throw new Error('The message ends before the attachment does');
}
