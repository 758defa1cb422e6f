import fc from 'fast-check';
import { DataDecoder } from './data-decoder';

const RUNS = { seed: 5321, numRuns: 3000 };
const text = fc
  .array(fc.constantFrom('\r\n', '\r\n', '\r', '\n', '.', '.', 'a', '\xff'))
  .map((all) => all.join(''));
const chunkSizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

function decode(wire: string, sizes: number[]) {
  const decoder = new DataDecoder();
  let content = '';
  for (let at = 0, turn = 0; at < wire.length; turn++) {
    const chunk = wire.slice(at, (at += sizes[turn % sizes.length]));
    const decoded = decoder.decode(Buffer.from(chunk, 'latin1'));
    content += decoded.content.toString('latin1');
    if (decoded.rest) return { content, rest: decoded.rest.toString('latin1') + wire.slice(at) };
  }
  return undefined;
}

test('a stuffed message comes back whole, with the commands after it, however it is cut into chunks', () => {
  const property = fc.property(text, text, chunkSizes, (body, rest, sizes) => {
    const content = body && `${body}\r\n`;
    expect(decode(`${content.replace(/(^|\n)\./g, '$1..')}.\r\n${rest}`, sizes)).toEqual({ content, rest });
  });
  fc.assert(property, RUNS);
});

test('any bytes end at their first CRLF.CRLF, and nowhere else', () => {
  const property = fc.property(text, text, chunkSizes, (first, second, sizes) => {
    const wire = first + second;
    const end = `\r\n${wire}`.indexOf('\r\n.\r\n');
    const content = wire.slice(0, end).replace(/(^|\n)\.\./g, '$1.');
    expect(decode(wire, sizes)).toEqual(end < 0 ? undefined : { content, rest: wire.slice(end + 3) });
  });
  fc.assert(property, RUNS);
});
