import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { bufferSource, packMail, parseMessage, parseOutline, unpackMail } from '.';

const FIXTURES = join(__dirname, '../../test/fixtures/mail');
const samples = readdirSync(FIXTURES, { recursive: true, encoding: 'utf8' }).filter((name) =>
  name.endsWith('.eml'),
);

async function throughQueue(message: Buffer | string) {
  const raw = bufferSource(Buffer.from(message));
  const outline = await parseOutline(raw);
  const packed = packMail(outline);
  return { outline, packed, mail: await unpackMail(Buffer.from(packed), raw) };
}

const alternatives = (text: string, html: string) =>
  'Subject: Hello\r\nContent-Type: multipart/alternative; boundary=b\r\n\r\n' +
  `--b\r\nContent-Type: text/plain\r\n\r\n${text}\r\n--b\r\nContent-Type: text/html\r\n\r\n${html}\r\n--b--\r\n`;

test('every sample unpacks to what was parsed, and the ingress saw the same text and files', async () => {
  expect(samples.length).toBeGreaterThan(50);
  for (const name of samples) {
    const raw = readFileSync(join(FIXTURES, name));
    const { outline, mail } = await throughQueue(raw);
    expect({ name, ...mail }).toEqual({ name, ...(await parseMessage(bufferSource(raw))) });
    expect([name, outline.content.text, outline.attachments]).toEqual([
      name,
      mail.content.text,
      mail.attachments,
    ]);
  }
});

test.each([100, 100_000])(
  'a text and HTML of %i bytes without attachments are not stored twice',
  async (size) => {
    const words = 'Written once. '.repeat(size / 10);
    const { packed, mail } = await throughQueue(alternatives(words, `<p>${words}</p>`));
    expect(packed).not.toContain('Written once');
    expect(mail.content).toMatchObject({ text: words, html: `<p>${words}</p>`, reply: { text: words } });
  },
);

test.each([
  ['an empty text', ' ', '<p>Words</p>', 'Words', []],
  ['a uuencoded file', 'Words\r\nbegin 644 a.txt\r\n#86)C\r\n`\r\nend', '<p>Words</p>', 'Words', ['a.txt']],
  ['HTML that is too long', 'Words', 'x'.repeat(3_000_000), 'Words', ['attachment-1.html']],
])('the ingress reads the HTML beside %s', async (_, text, html, words, filenames) => {
  const { outline, mail } = await throughQueue(alternatives(text, html));
  expect(outline.content.text.trim()).toBe(words);
  expect(outline.attachments.map(({ filename }) => filename)).toEqual(filenames);
  expect(mail.content.html).toBe(html.slice(0, 2 * 1024 * 1024));
});

test.each(['text/plain', 'text/html'])(
  'a uuencoded %s that outgrows the limit loses nothing',
  async (type) => {
    const message = alternatives('Words', '<p>Words</p>').replace(
      new RegExp(`${type}\r\n\r\n.*`),
      `${type}\r\nContent-Transfer-Encoding: x-uuencode\r\n\r\n#86)C\r\n${'M\r\n'.repeat(50_000)}`,
    );
    const { outline, mail } = await throughQueue(message);
    expect(outline.attachments).toMatchObject([{ contentType: type, essential: true }]);
    expect(mail.content.html).toBe(type === 'text/html' ? 'abc' : '<p>Words</p>');
  },
);

test('a worker reads an unlabelled text by the charset that the subject names', async () => {
  const subject = `Subject: =?koi8-r?B?${iconv.encode('Тема', 'koi8-r').toString('base64')}?=\r\n\r\n`;
  const { mail } = await throughQueue(Buffer.concat([Buffer.from(subject), iconv.encode('Да', 'koi8-r')]));
  expect(mail.content.text).toBe('Да');
  expect(mail.content.warnings).toEqual(['The text has no charset label, and was read as koi8-r']);
});
