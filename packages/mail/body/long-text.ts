/** These functions work on a body in slices, because a large body would block the event loop for too long. */
import { isUtf8 } from 'node:buffer';
import libmime from 'libmime';
import type { Pacer } from '../pacer';
import { toStorableText } from '../warnings';
import type { Charset } from '../mime/charset/charsets';

const SLICE_LENGTH = 64 * 1024;

/** Storable text with LF line breaks. */
export async function decodeLongText(bytes: Buffer, charset: Charset, pacer: Pacer): Promise<string> {
  const text = await decodeCharset(bytes, charset, pacer);
  let normalized = '';
  for (let start = text.startsWith('\ufeff') ? 1 : 0; start < text.length;) {
    await pacer.yieldToEventLoop();
    const splitsPair = /[\r\ud800-\udbff]/.test(text.charAt(start + SLICE_LENGTH - 1));
    const end = start + SLICE_LENGTH - (splitsPair ? 1 : 0);
    // The result of replaceAll keeps an object for each match, which on short lines is many times the text.
    normalized += toStorableText(text.slice(start, end)).split('\r\n').join('\n');
    start = end;
  }
  return normalized;
}

async function decodeCharset(bytes: Buffer, charset: Charset, pacer: Pacer): Promise<string> {
  const decoder = bytes.length > SLICE_LENGTH ? charset.createDecoder?.() : undefined;
  if (!decoder) return charset.decode(bytes);
  let text = '';
  for (let start = 0; start < bytes.length; start += SLICE_LENGTH) {
    text += decoder.write(bytes.subarray(start, start + SLICE_LENGTH));
    await pacer.yieldToEventLoop();
  }
  return text + (decoder.end() ?? '');
}

/** Joins the lines of `format=flowed`. */
export async function unflow(text: string, deleteSpace: boolean, pacer: Pacer): Promise<string> {
  let joined = '';
  for (let start = 0; start < text.length;) {
    // Slices end with a paragraph, unless that is itself longer than a slice.
    const paragraphEnd = text.slice(start + SLICE_LENGTH, start + 2 * SLICE_LENGTH).search(/[^ ]\n/);
    const end = text.indexOf('\n', start + SLICE_LENGTH + paragraphEnd + 1) + 1 || text.length;
    joined += libmime.decodeFlowed(text.slice(start, end), deleteSpace);
    if (end < text.length && text[end - 2] !== ' ') joined += '\n';
    start = end;
    await pacer.yieldToEventLoop();
  }
  return joined;
}

export async function splitLines(text: string, pacer: Pacer): Promise<string[]> {
  const slices: string[][] = [];
  for (let start = 0; start <= text.length;) {
    const newline = text.indexOf('\n', start + SLICE_LENGTH);
    const end = newline < 0 ? text.length : newline;
    slices.push(text.slice(start, end).split('\n'));
    start = end + 1;
    await pacer.yieldToEventLoop();
  }
  return ([] as string[]).concat(...slices);
}

/** Half a character at the end would make sound UTF-8 look like another charset. */
export function cutBetweenCharacters(bytes: Buffer, length: number): Buffer {
  const cuts = [0, 1, 2, 3].map((less) => bytes.subarray(0, Math.max(length - less, 0)));
  return cuts.find((cut) => isUtf8(cut)) ?? bytes.subarray(0, length);
}
