import fc from 'fast-check';
import iconv from 'iconv-lite';
import { base64Part, multipart, typed } from './messages';

const ALPHABETS = {
  'utf-8': 'aé€語😀',
  'windows-1252': 'aé€“',
  'koi8-r': 'aПривет',
  shift_jis: 'a請求表ソ',
  gb18030: 'a对账单😀',
};
/** What decoders and the search for boundaries could trip over. */
const AWKWARD = [' ', '\t', '=', '=3D', '.', '--', '\r\n', '\r\n--', '\r\n--outer-not'];

function quotedPrintable(bytes: Buffer): string {
  const escapes = Array.from(bytes, (byte) =>
    byte > 61 && byte < 127
      ? String.fromCharCode(byte)
      : `=${byte.toString(16).padStart(2, '0').toUpperCase()}`,
  );
  return escapes.map((escape, index) => (index % 23 === 22 ? `${escape}=\r\n` : escape)).join('');
}

const encoder = fc.constantFrom(
  (type: string, bytes: Buffer) => base64Part(type, bytes),
  (type: string, bytes: Buffer) =>
    typed(type, quotedPrintable(bytes), 'Content-Transfer-Encoding: quoted-printable'),
  (type: string, bytes: Buffer) => typed(type, bytes, 'Content-Transfer-Encoding: binary'),
);

const body = fc.constantFrom(...Object.entries(ALPHABETS)).chain(([charset, alphabet]) =>
  fc.record({
    charset: fc.constant(charset),
    text: fc.stringOf(fc.constantFrom(...alphabet, ...AWKWARD), { maxLength: 200 }).map((text) => `x${text}`),
    encode: encoder,
  }),
);

const file = fc.record({
  name: fc
    .stringOf(fc.constantFrom(...'abé語😀%;'), { minLength: 1, maxLength: 20 })
    .map((name) => `${name}.bin`),
  // Some are longer than the slices that they are decoded in.
  bytes: fc
    .tuple(fc.uint8Array({ maxLength: 100 }), fc.constantFrom(1, 1, 1, 1, 1, 1, 1, 5000))
    .map(([unit, times]) => Buffer.alloc(unit.length * times, unit.length > 0 ? unit : 0)),
  encode: encoder,
});

/** A well-formed message, with what it was made from. */
export const message = fc
  .record({
    subject: fc.stringOf(fc.constantFrom(...'aé語😀?='), { minLength: 1, maxLength: 30 }),
    body,
    files: fc.array(file, { maxLength: 3 }),
    nested: fc.boolean(),
  })
  .map(({ subject, body: { charset, text, encode }, files, nested }) => {
    const plain = encode(`text/plain; charset=${charset}`, iconv.encode(text, charset));
    const first = nested
      ? multipart('alternative', [plain, typed('text/html', '<p>x</p>')], [], 'inner')
      : plain;
    const parts = files.map((each) =>
      each.encode(`image/png; name*=utf-8''${encodeURIComponent(each.name)}`, each.bytes),
    );
    const fields = [
      'From: Ann <ann@x.example>',
      `Subject: =?utf-8?B?${Buffer.from(subject).toString('base64')}?=`,
    ];
    const raw = multipart('mixed', [first, ...parts], fields, 'outer');
    return { raw, subject, text: text.replaceAll('\r\n', '\n'), files };
  });

export const chunkSizes = fc.array(
  fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 9000 })),
  {
    minLength: 1,
  },
);

/** The sizes repeat, and grow each time round so that a large message does not make too many chunks. */
export function inChunks(raw: Buffer, sizes: number[]): Buffer[] {
  const chunks: Buffer[] = [];
  for (let at = 0; at < raw.length;) {
    const size = (sizes[chunks.length % sizes.length] ?? 1) + (chunks.length >> 6);
    chunks.push(raw.subarray(at, (at += size)));
  }
  return chunks;
}

const SYNTAX = [
  '\0',
  '\r',
  '\n',
  '\r\n\r\n',
  '\r\n--',
  '=?utf-16le?Q?=00=D8?=',
  '=?utf-7?Q?+2AA-?=',
  '&#0;',
  '<',
  '>',
  '"',
  '(',
  ':',
  ';',
  '\\',
  '\x1b$B',
];

/** Splices, each at a position that is taken modulo the length. */
export const mutations = fc.array(
  fc.record({
    at: fc.nat(),
    remove: fc.nat(20),
    insert: fc.oneof(
      fc.uint8Array({ maxLength: 6 }),
      fc.constantFrom(...SYNTAX).map((text) => Buffer.from(text)),
    ),
  }),
  { minLength: 1, maxLength: 8 },
);

export function mutate(raw: Buffer, splices: { at: number; remove: number; insert: Uint8Array }[]): Buffer {
  return splices.reduce((bytes, { at, remove, insert }) => {
    const start = at % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, start), insert, bytes.subarray(start + remove)]);
  }, raw);
}
