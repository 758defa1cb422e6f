import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { bufferSource } from '..';
import { createContext } from '../context';
import { leavesOf } from '../mime/part';
import { scan } from '../mime/scan';
import { readStructure } from '../mime/structure';
import { readMessage } from '../parse';
import { message, mutate, mutations } from '../testing/arbitraries';
import { base64Part, bytesOf, contentOf, filesOf, multipart, parse, typed } from '../testing/messages';
import { readWithMailParser } from './read';

const runs = (numRuns: number) => ({ seed: 20261221, numRuns });
const contextOf = (raw: Buffer) => createContext(bufferSource(raw));
const folder = join(__dirname, '../../../test/fixtures/mail');
const samples = readdirSync(folder)
  .filter((name) => name.endsWith('.eml'))
  .map((name) => readFileSync(join(folder, name)));
const wellFormed = message.map(({ raw }) => raw);

async function expectSameResult(raw: Buffer) {
  expect(await parse(raw)).toEqual(await readMessage(bufferSource(raw), readWithMailParser));
}

const pieces = (...choices: string[]) =>
  fc.stringOf(fc.constantFrom(...choices), { maxLength: 14 }).map((text) => Buffer.from(text, 'latin1'));
const oddText = fc
  .tuple(
    fc.constantFrom('utf-8', 'latin1', 'euc-kr', 'utf-7', 'utf-16le', 'shift_jis', 'iso-2022-jp', 'none'),
    fc.constantFrom('', '; format=flowed', '; format=flowed; delsp=yes'),
    fc.constantFrom('8bit', 'base64', 'quoted-printable'),
    pieces(
      ...'aQ =>-+_\t\r\n\0\xe9',
      '\r\n',
      ' \r\n',
      '=\r\n',
      '=20',
      '=0A',
      'YQ==',
      '\xef\xbb\xbf',
      '+AAo-',
    ),
  )
  .map(([charset, format, encoding, body]) =>
    typed(`text/plain; charset=${charset}${format}`, body, `Content-Transfer-Encoding: ${encoding}`),
  );
const oddLines = pieces('--b\r\n\r\n', '--b\n\n', '--b--', '--b', '\r\n', '\n', '\r', ' ', 'a').map((body) =>
  typed('multipart/mixed; boundary=b', bytesOf(body, '\r\n--b--')),
);

describe('the fast path gives the same result as MailParser', () => {
  test('for every sample', async () => {
    for (const raw of samples) await expectSameResult(raw);
  });

  test('for well-formed messages, all of which it takes', async () => {
    const property = fc.asyncProperty(wellFormed, async (raw) => {
      expect(await scan(contextOf(raw))).toBeDefined();
      await expectSameResult(raw);
    });
    await fc.assert(property, runs(100));
  });

  test.each([
    ['mutated samples', fc.tuple(fc.constantFrom(...samples), mutations).map((args) => mutate(...args))],
    ['mutated messages', fc.tuple(wellFormed, mutations).map((args) => mutate(...args))],
    [
      'odd text',
      fc.oneof(
        oddText,
        fc.array(oddText, { maxLength: 3 }).map((parts) => multipart('mixed', parts)),
      ),
    ],
    ['odd delimiters', oddLines],
  ])('for the %s that it takes', async (_, messages) => {
    const property = fc.asyncProperty(messages, async (raw) => {
      fc.pre((await scan(contextOf(raw))) !== undefined);
      await expectSameResult(raw);
    });
    await fc.assert(property, runs(400));
  });

  test.each([16, 272, 288])('wherever a delimiter lies around %d KiB into a part', async (kibibytes) => {
    for (let size = kibibytes * 1024 - 10; size <= kibibytes * 1024 + 2; size++) {
      const text = Buffer.alloc(size, 'Some words\r\n');
      await expectSameResult(multipart('mixed', [typed('text/plain', text), typed('image/png', text)]));
    }
  });
});

test('MailParser decodes the text of a message that the fast path gives up', async () => {
  const part = base64Part(
    'text/plain; charset=latin1; format=flowed',
    Buffer.from('Grün \r\nund rot', 'latin1'),
  );
  const raw = multipart('mixed', [part, typed('text/plain; name=a.txt', 'File')]).subarray(0, -9);
  const parts = leavesOf(await readStructure(contextOf(raw)));
  expect(parts.map(({ parsed }) => parsed?.text)).toEqual(['Grün und rot', undefined]);
});

test('a broken message keeps what follows a large part', async () => {
  const large = Buffer.alloc(3e6, 'ab\r\n--b\fc\r\n');
  const raw = bytesOf('\ufeff', multipart('mixed', [typed('image/png', large), typed('text/plain', 'Hi')]));
  expect((await contentOf(raw)).text).toBe('Hi');
  expect((await filesOf(raw)).map((bytes) => bytes.equals(large))).toEqual([true]);
});
