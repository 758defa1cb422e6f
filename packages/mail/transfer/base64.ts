import type { Decoder } from './decoder';

const NOT_BASE64 = /[^\w+/=-]+/g;

export function base64Decoder(): Decoder {
  let held = '';
  return (slice, last) => {
    let text = held + slice.toString('latin1').replace(NOT_BASE64, '');
    const unpadded = text.length - text.lastIndexOf('=') - 1;
    const end = last ? text.length : text.length - (unpadded % 4);
    held = text.slice(end);
    text = text.slice(0, end);
    return decodeBase64(text);
  };
}

/** Some senders pad every line, and Node stops at the first padding. */
export function decodeBase64(text: string): Buffer {
  const padding = text.indexOf('=');
  if (padding < 0 || padding >= text.length - 2) return Buffer.from(text, 'base64');
  const output = Buffer.allocUnsafe(text.length);
  let size = 0;
  for (const run of text.split(/=+/)) size += output.write(run, size, 'base64');
  return output.subarray(0, size);
}
