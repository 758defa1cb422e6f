import { createHash } from 'node:crypto';

export interface Sketch {
  subject?: string;
  from?: string;
  to?: string;
  text?: string;
  html?: string;
  headers?: string[];
  attachments?: { filename: string; content: Buffer; type?: string }[];
}

export const sha256 = (bytes: Buffer | string) => createHash('sha256').update(bytes).digest('hex');

/** An ordinary message. Header values go in as they are given. */
export function makeMail(sketch: Sketch = {}) {
  const { subject = 'Hello', from = 'Ann <ann@sender.example>', to = 'in@app.example' } = sketch;
  const { text = 'Hello there.', html, headers = [], attachments = [] } = sketch;
  const multipart = (kind: string, parts: string[]) =>
    `Content-Type: multipart/${kind}; boundary="${kind}-part"\r\n\r\n` +
    `${parts.map((part) => `--${kind}-part\r\n${part}\r\n`).join('')}--${kind}-part--`;

  let body = `Content-Type: text/plain; charset=utf-8\r\n\r\n${text}`;
  if (html) body = multipart('alternative', [body, `Content-Type: text/html; charset=utf-8\r\n\r\n${html}`]);
  const files = attachments.map(
    ({ filename, content, type = 'application/octet-stream' }) =>
      `Content-Type: ${type}\r\nContent-Disposition: attachment; filename="${filename}"\r\n` +
      `Content-Transfer-Encoding: base64\r\n\r\n${content.toString('base64').replace(/.{76}/g, '$&\r\n')}`,
  );
  if (files.length > 0) body = multipart('mixed', [body, ...files]);
  const head = [`From: ${from}`, `To: ${to}`, `Subject: ${subject}`, 'MIME-Version: 1.0', ...headers];
  return Buffer.from(`${head.join('\r\n')}\r\n${body}\r\n`);
}
