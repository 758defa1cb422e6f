import iconv from 'iconv-lite';
import libmime from 'libmime';
import { LRUCache } from 'lru-cache';
import { decodeHz, decodeIso2022Jp, decodeIso2022Kr } from './seven-bit';

export interface Charset {
  name: string;
  decode(bytes: Buffer): string;
  /** Takes a long text in slices. A charset that lacks this method is fast enough to decode a text at once. */
  createDecoder?(): { write(bytes: Buffer): string; end(): string | undefined };
}

export const UTF_8: Charset = { name: 'utf-8', decode: (bytes) => bytes.toString() };
export const WINDOWS_1252 = fromIconv('windows-1252');

/** Labels that tell nothing about 8-bit bytes, and codecs of iconv-lite that are not charsets. */
const UNINFORMATIVE_LABEL = /^(?:(?:us-?)?ascii|ansi_x3\.4-19\d\d|iso646-us|[78]-?bit|binary|base64|hex|)$/;

/** Labels that mail programs send and neither browsers nor libmime know. */
const ALIASES: [RegExp, string][] = [
  [/^(?:(?:x-|cs)?unicode-?\d-?\d-?)?utf-?7$|^cp65000$/, 'utf-7'],
  [/^cp65001$|^utf-?8mb[34]$/, 'utf-8'],
  [/^(?:cs)?iso-?2022-?jp|^cp5022[012]$|^jis$/, 'iso-2022-jp'],
  [/^(?:x-)?(?:ms|cp|windows-)932$/, 'shift_jis'],
  [/^(?:x-)?(?:ms|cp|windows-)949$|^ks_c_5601/, 'euc-kr'],
  [/^cp51932$|^euc-?jp/, 'euc-jp'],
];

const SPECIAL_DECODERS = new Map<string, Charset['decode']>([
  ['utf-8', (bytes) => UTF_8.decode(bytes)],
  ['gbk', (bytes) => iconv.decode(bytes, 'gb18030')],
  ['iso-8859-8-i', (bytes) => iconv.decode(bytes, 'iso-8859-8')],
  ['x-mac-cyrillic', (bytes) => new TextDecoder('x-mac-cyrillic').decode(bytes)],
  ['iso-2022-jp', decodeIso2022Jp],
  ['iso-2022-kr', decodeIso2022Kr],
  ['hz-gb-2312', decodeHz],
]);

const MAX_LABEL_LENGTH = 60;

/** Nearly all mail names one of a few labels, and a look-up opens a converter. */
const byLabel = new LRUCache<string, { charset?: Charset }>({
  max: 200,
  memoMethod: (label) => ({ charset: lookUp(label) }),
});

/** The charset that a browser would take the label for. Undefined when the label is unknown or only says ASCII. */
export function findCharset(sentLabel: string): Charset | undefined {
  return sentLabel.length > MAX_LABEL_LENGTH ? undefined : byLabel.memo(sentLabel).charset;
}

function lookUp(sentLabel: string): Charset | undefined {
  const label = sentLabel.toLowerCase().replace(/^(?:3d|charset=)|["'\s;,]|\*.*/g, '');
  if (UNINFORMATIVE_LABEL.test(label)) return undefined;
  const alias = ALIASES.find(([pattern]) => pattern.test(label))?.[1] ?? label;
  const normalized = libmime.normalizeCharset(alias).toLowerCase();
  for (const name of [browserName(alias) ?? browserName(normalized) ?? alias, normalized]) {
    const decode = SPECIAL_DECODERS.get(name);
    if (decode) return { name, decode };
    if (isIconvCharset(name)) return fromIconv(name);
  }
  return undefined;
}

function isIconvCharset(name: string): boolean {
  return (
    !UNINFORMATIVE_LABEL.test(name.replace(/\W|_/g, '')) && !name.includes('__') && iconv.encodingExists(name)
  );
}

function browserName(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** Node's own decoder lacks parts of several charsets, among them windows-1252 and Korean. */
function fromIconv(name: string): Charset {
  return { name, decode: (bytes) => iconv.decode(bytes, name), createDecoder: () => iconv.getDecoder(name) };
}

export function charsetOfByteOrderMark(bytes: Buffer): Charset | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return UTF_8;
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return findCharset('utf-16le');
  return bytes[0] === 0xfe && bytes[1] === 0xff ? findCharset('utf-16be') : undefined;
}
