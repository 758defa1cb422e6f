import { FieldFault, inField } from '../faults';
import { compileText, type Fill } from '../template';

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const OWN =
  /^(x-inbound-email-.*|webhook-(id|timestamp|signature)|content-length|transfer-encoding|connection|keep-alive|upgrade|expect)$/;
/** Servers refuse a request with long headers, and a sender must not be able to cause that. */
const MAX_FILLED_LENGTH = 2000;

/** A rule's own headers. A filled value is percent-encoded wherever it is not printable ASCII. */
export function compileHeaders(headers: Record<string, string>): Fill<Record<string, string>> {
  const fills = Object.entries(headers).map(([written, value]) => {
    const name = written.toLowerCase();
    const field = ['headers', written];
    if (!TOKEN.test(name)) throw new FieldFault(field, 'A header name has no spaces or colons.');
    if (OWN.test(name)) throw new FieldFault(field, 'Postern sets this header itself. Remove it.');
    if (/\p{Cc}/u.test(value)) throw new FieldFault(field, 'Write one line of plain text.');
    return { name, fill: inField(field, () => compileText(value)), max: value.length + MAX_FILLED_LENGTH };
  });
  return (payload) =>
    Object.fromEntries(fills.map(({ name, fill, max }) => [name, printable(fill(payload), max)]));
}

/** It is cut between characters, so that what is encoded still decodes. */
function printable(text: string, max: number): string {
  let line = '';
  for (const character of text.slice(0, max + 1).toWellFormed()) {
    const written = character >= ' ' && character <= '~' ? character : encodeURIComponent(character);
    if (line.length + written.length > max) break;
    line += written;
  }
  return line;
}
