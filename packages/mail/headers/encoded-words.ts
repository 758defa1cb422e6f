import { decodeBase64 } from '../mime/transfer/base64';
import type { TextReader } from '../mime/charset/text-reader';

const WORD = /=\?([^?\s]*)\?([bq])\?([^?]*)\?=/gi;

interface Run {
  label: string;
  chunks: Buffer[];
}

/**
 * Decodes the RFC 2047 words in a header. Neighbours in one charset are joined as bytes, because senders
 * split characters between them. Each stretch of decoded text goes through `wrap`.
 */
export function decodeWords(
  value: string,
  textReader: TextReader,
  wrap: (decoded: string) => string = (decoded) => decoded,
): string {
  let output = '';
  let position = 0;
  let runs: Run[] = [];
  const flush = (): string => {
    const texts = runs.map(({ label, chunks }) =>
      textReader.decode(Buffer.concat(chunks), label, 'A header'),
    );
    runs = [];
    return texts.length > 0 ? wrap(texts.join('')) : '';
  };
  const append = (label: string, bytes: Buffer): void => {
    const previous = runs.at(-1);
    if (previous && canJoin(previous.label, label, textReader)) previous.chunks.push(bytes);
    else runs.push({ label, chunks: [bytes] });
  };
  for (const { 0: word, 1: label = '', 2: encoding = '', 3: text = '', index } of value.matchAll(WORD)) {
    const gap = value.slice(position, index);
    if (runs.length === 0 || gap.trim() !== '') output += flush() + gap;
    position = index + word.length;
    if (encoding.toLowerCase() === 'b') append(label, decodeBase64(text));
    else {
      // Characters that the sender did not escape were decoded with the header, and are no longer in the word's charset.
      for (const piece of text.match(/\p{ASCII}+|\P{ASCII}+/gu) ?? ['']) {
        append(/^\P{ASCII}/u.test(piece) ? 'utf-8' : label, decodeQ(piece));
      }
    }
    textReader.noteLabel(label);
  }
  return output + flush() + value.slice(position);
}

/** The charset labels of a header's encoded words. */
export function labelsOfWords(value: string): string[] {
  return Array.from(value.matchAll(WORD), ([, label = '']) => label);
}

/** Encodes text as one word, in which no character can be taken for header syntax. */
export function toUtf8Word(text: string): string {
  return `=?utf-8?B?${Buffer.from(text).toString('base64')}?=`;
}

/** A word in UTF-7 may leave its last shift open, and would swallow the start of the next. */
function canJoin(label: string, next: string, textReader: TextReader): boolean {
  const name = textReader.findCharset(label)?.name;
  return name === textReader.findCharset(next)?.name && name !== 'utf-7';
}

export function decodeQ(text: string): Buffer {
  const bytes = Buffer.from(text.replaceAll('_', ' '))
    .toString('latin1')
    .replace(/=([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1');
}
