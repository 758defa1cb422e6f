import { createHash } from 'node:crypto';
import { makeMail } from '../../test/harness';

const WORDS =
  'the order for your café has left our warehouse today and should reach you on Monday with an invoice of 40 €'.split(
    ' ',
  );

function prose(bytes: number, wrap: (line: string) => string = (line) => line) {
  const lines: string[] = [];
  for (let size = 0, n = 0; size < bytes; size += Buffer.byteLength(lines.at(-1)!) + 2) {
    lines.push(
      wrap(
        Array.from({ length: 12 }, () => WORDS[(n = (n * 7 + 3 + lines.length) % WORDS.length)]).join(' '),
      ),
    );
  }
  return lines.join('\r\n');
}

const quotedPrintable = (text: string) =>
  text
    .replace(/=|[^\r\n -~]/g, (character) =>
      Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '=$&'),
    )
    .replace(/(?:=[\dA-F]{2}|[^=\r\n]){66}(?=.)/g, '$&=\r\n');

const headers = [
  'Received: from mail.sender.example (mail.sender.example [192.0.2.1])\r\n\tby mx.sender.example with ESMTPS id 4F2; Mon, 21 Dec 2026 10:00:00 +0000',
  'Date: Mon, 21 Dec 2026 10:00:00 +0000',
  'Message-ID: <a1@sender.example>',
];
const html = quotedPrintable(
  prose(
    43_000,
    (line) => `<p style="margin:0 0 12px;color:#333"><a href="https://shop.example/">${line}</a></p>`,
  ),
);
const content = createHash('shake128', { outputLength: 1024 * 1024 }).digest();

/** `count` messages are timed in each run. */
export const WORKLOADS = {
  text: { title: '4 KB text', count: 10_000, raw: makeMail({ headers, text: prose(3700) }) },
  html: {
    title: '66 KB text and HTML',
    count: 2500,
    raw: Buffer.from(
      makeMail({ headers, text: prose(16_000), html })
        .toString()
        .replace('text/html; charset=utf-8', '$&\r\nContent-Transfer-Encoding: quoted-printable'),
    ),
  },
  attachment: {
    title: '1 MiB attachment',
    count: 720,
    raw: makeMail({
      headers,
      text: prose(300),
      attachments: [{ filename: 'report.pdf', type: 'application/pdf', content }],
    }),
  },
};
