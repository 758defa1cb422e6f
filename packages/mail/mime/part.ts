import { extname } from 'node:path';
import libmime from 'libmime';
import type { ByteRange, Origin, TransferEncoding } from '../types';
import type { Warnings } from '../warnings';
import { contentField, rawContentField, type RawField } from './fields';

export interface MimePart {
  fields: RawField[];
  /** A valid media type in lower case. */
  type: string;
  /** The charset label as sent, or empty. */
  charset: string;
  disposition: string;
  /** The file name as libmime reads it, or empty. `declaredFilename` decodes it with more care. */
  filename: string;
  /** The `format=flowed` and `delsp=yes` parameters of RFC 3676. */
  flowed: boolean;
  deleteSpace: boolean;
  /** Where the body lies. For a multipart, that is the preamble: the text before its first child. */
  origin: Origin;
  children: MimePart[];
  /** Set on the text that a gateway appended to a base64 body. */
  isFooter?: true;
  /** Set on a signature whose content was cut within the body, so that the rest is only in the signature. */
  isEssential?: boolean;
  /** Set on a part of signed content. Decoding its `origin` gives the same bytes, but unwraps the signature again. */
  readFromMemory?: () => AsyncIterable<Buffer>;
}

export const UNKNOWN_TYPE = 'application/octet-stream';
const MEDIA_TYPE = /^["']?([a-z\d][\w!#$&^.+-]{0,126}\/[a-z\d][\w!#$&^.+-]{0,126})/;
/** Tried on a label without its punctuation, so that the common misspellings match too. */
const ENCODINGS: [RegExp, TransferEncoding][] = [
  [/^(?:[78]|binary|none|$)/, 'binary'],
  [/^(?:x)?b(?:ase)?64/, 'base64'],
  [/^(?:quoted?print|qp$)/, 'quoted-printable'],
  [/^x?uue/, 'uuencode'],
];

/** Reads a part's Content-* fields, and fills in what is missing or invalid. */
export function describePart(
  fields: RawField[],
  body: ByteRange,
  parent: MimePart | undefined,
  warnings: Warnings,
): MimePart {
  const typeField = contentField(fields, 'content-type');
  const rawType = rawContentField(fields, 'content-type');
  const { value: declaredType, params } = parseValue(typeField);
  const dispositionField = parseValue(contentField(fields, 'content-disposition'));
  const disposition = libmime.decodeWords(token(dispositionField.value));
  const filename = dispositionField.params.filename || params.name || '';

  const fallback = filename || disposition === 'attachment' ? UNKNOWN_TYPE : 'text/plain';
  const type = mediaType(typeField === undefined ? impliedType(filename, disposition) : token(declaredType));
  if (!type && rawType) {
    warnings.add(`The content type "${rawType.slice(0, 60)}" is invalid, and was read as ${fallback}`);
  }
  const flowed = token(declaredType) === 'text/plain' && token(params.format) === 'flowed';
  return {
    fields,
    type: !rawType && parent?.type === 'multipart/digest' ? 'message/rfc822' : (type ?? fallback),
    charset: params.charset || looseParameter(rawType, 'charset'),
    disposition,
    filename,
    flowed,
    deleteSpace: flowed && token(params.delsp) === 'yes',
    origin: { start: body.start, end: body.end, encoding: transferEncoding(fields, warnings) },
    children: [],
  };
}

/** A parameter of the part's Content-Type, with one character for each byte. Empty when it is absent. */
export function typeParameter({ fields }: MimePart, name: string): string {
  const field = rawContentField(fields, 'content-type');
  return parseValue(field).params[name] ?? looseParameter(field, name);
}

/** The valid media type that `text` starts with, if any. */
export function mediaType(text: string): string | undefined {
  return MEDIA_TYPE.exec(text.toLowerCase())?.[1];
}

export function isMultipart({ type }: MimePart): boolean {
  return type.startsWith('multipart/');
}

/** Whether a leaf is body text, not an attachment. A multipart is a leaf when its boundary never came. */
export function isBodyPart(part: MimePart): boolean {
  const isText = part.type === 'text/plain' || part.type === 'text/html' || isMultipart(part);
  return isText && part.filename === '' && (part.disposition === '' || part.disposition === 'inline');
}

export function leavesOf(part: MimePart): MimePart[] {
  return part.children.length > 0 ? part.children.flatMap(leavesOf) : [part];
}

/** Turns a leaf into a multipart of `children`, in its place in the tree. */
export function replaceWithMultipart(leaf: MimePart, children: MimePart[]): void {
  const { start } = leaf.origin;
  leaf.type = 'multipart/mixed';
  leaf.disposition = '';
  leaf.filename = '';
  leaf.origin = { start, end: start, encoding: 'binary' };
  leaf.readFromMemory = undefined;
  leaf.children = children;
}

function parseValue(field = ''): ReturnType<typeof libmime.parseHeaderValue> {
  return libmime.parseHeaderValue(field, { stripComments: true });
}

function token(text: string | false | undefined): string {
  return (text || '').toLowerCase().trim();
}

/** The type of a part that has no Content-Type field. */
function impliedType(filename: string, disposition: string): string {
  const extension = extname(filename).slice(1);
  if (extension) return libmime.detectMimeType(extension);
  return disposition === 'attachment' ? UNKNOWN_TYPE : 'text/plain';
}

/** Finds a parameter even when the semicolon before it is missing. */
function looseParameter(field: string, name: string): string {
  const at = field.toLowerCase().indexOf(`${name}=`);
  const match = at < 0 ? null : /^"([^"]*)|^[^\s;]*/.exec(field.slice(at + name.length + 1));
  return match?.[1] ?? match?.[0] ?? '';
}

function transferEncoding(fields: RawField[], warnings: Warnings): TransferEncoding {
  const withoutComment = contentField(fields, 'content-transfer-encoding')?.replace(/^([^(]*)\(.*\)/, '$1');
  const label = token(withoutComment);
  const letters = label.replace(/[^a-z\d]/g, '');
  const known = ENCODINGS.find(([pattern]) => pattern.test(letters))?.[1];
  if (!known) warnings.add(`The transfer encoding "${label.slice(0, 40)}" is unknown, and was not decoded`);
  return known ?? 'binary';
}
