import { MimeNode } from '@zone-eu/mailsplit';
import libmime from 'libmime';
import { LIMITS } from '../limits';
import type { Origin, TransferEncoding } from '../types';
import type { Warnings } from '../warnings';
import { valueOf, type RawField } from './header-block';

export interface Part {
  fields: RawField[];
  /** A valid media type in lower case. */
  type: string;
  /** The label as sent, or empty. */
  charset: string;
  disposition: string;
  named: boolean;
  flowed: boolean;
  deleteSpace: boolean;
  /** The body. For a multipart, what stands before its first child. */
  origin: Origin;
  children: Part[];
}

const DESCRIBING_KEYS = ['content-type', 'content-disposition', 'content-transfer-encoding'];
const MEDIA_TYPE = /^["']?([a-z\d][\w!#$&^.+-]{0,126}\/[a-z\d][\w!#$&^.+-]{0,126})/;
const ENCODINGS: [RegExp, TransferEncoding][] = [
  [/^(?:[78]|binary|none|$)/, 'binary'],
  [/^(?:x)?b(?:ase)?64/, 'base64'],
  [/^(?:quoted?print|qp$)/, 'quoted-printable'],
  [/^x?uue/, 'uuencode'],
];

/** Reads a part's Content-* fields as mailparser does, and mends what it leaves unusable. */
export function describePart(
  fields: RawField[],
  start: number,
  parent: Part | undefined,
  warnings: Warnings,
): Part {
  const node = new MimeNode(false);
  const lines = DESCRIBING_KEYS.map((key) => `${key}: ${contentField(fields, key)}\r\n`);
  node.addHeaderChunk(Buffer.from(lines.filter((line) => !line.endsWith(': \r\n')).join('')));
  node.parseHeaders();
  const typeField = contentField(fields, 'content-type');
  const named = node.filename !== false;
  const fallback = named || node.disposition === 'attachment' ? 'application/octet-stream' : 'text/plain';
  const type = mediaType(node.contentType || '');
  if (!type)
    warnings.add(`The content type "${typeField.slice(0, 60)}" is invalid, and was read as ${fallback}`);
  return {
    fields,
    type: !typeField && parent?.type === 'multipart/digest' ? 'message/rfc822' : (type ?? fallback),
    charset: node.charset || looseParameter(typeField, 'charset'),
    disposition: node.disposition || '',
    named,
    flowed: node.flowed,
    deleteSpace: node.delSp,
    origin: { start, end: start, encoding: transferEncoding(node.encoding || '', warnings) },
    children: [],
  };
}

/** The value of the first field of that name, one character a byte. Empty when there is none. */
export function contentField(fields: RawField[], wanted: string): string {
  const line = fields.find(({ key }) => key === wanted)?.line.slice(0, LIMITS.contentFieldBytes);
  // Trimming would take the last byte of a UTF-8 "à" for a no-break space.
  return line === undefined
    ? ''
    : valueOf(`${line};`)
        .slice(0, -1)
        .replace(/[ \t]$/, '');
}

export function typeParameter({ fields }: Part, name: string): string {
  const field = contentField(fields, 'content-type');
  return libmime.parseHeaderValue(field, { stripComments: true }).params[name] ?? looseParameter(field, name);
}

export function mediaType(text: string): string | undefined {
  return MEDIA_TYPE.exec(text.toLowerCase())?.[1];
}

/** Finds a parameter whose semicolon is missing. */
function looseParameter(field: string, name: string): string {
  const at = field.toLowerCase().indexOf(`${name}=`);
  const match = at < 0 ? null : /^"([^"]*)|^[^\s;]*/.exec(field.slice(at + name.length + 1));
  return match?.[1] ?? match?.[0] ?? '';
}

function transferEncoding(label: string, warnings: Warnings): TransferEncoding {
  const letters = label.replace(/[^a-z\d]/g, '');
  const known = ENCODINGS.find(([pattern]) => pattern.test(letters))?.[1];
  if (!known) warnings.add(`The transfer encoding "${label.slice(0, 40)}" is unknown, and was not decoded`);
  return known ?? 'binary';
}

export function leavesOf(part: Part): Part[] {
  return part.children.length > 0 ? part.children.flatMap(leavesOf) : [part];
}
