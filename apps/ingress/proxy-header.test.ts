import fc from 'fast-check';
import { parseProxyHeader } from './proxy-header';

const HEADERS = [
  Buffer.from('PROXY TCP4 192.0.2.1 192.0.2.2 40000 25\r\n'),
  Buffer.from('0d0a0d0a000d0a515549540a2111000cc0000201c00002029c400019', 'hex'),
];

test.each(HEADERS)('a header is incomplete up to its last byte: %#', (header) => {
  for (let size = 0; size < header.length; size++) {
    expect(parseProxyHeader(header.subarray(0, size))).toBe('incomplete');
  }
  expect(parseProxyHeader(header)).toEqual({ size: header.length, source: '192.0.2.1' });
});

test('a damaged header never throws, nor claims more bytes than there are', () => {
  const damage = fc.array(fc.tuple(fc.nat(50), fc.nat(255)), { maxLength: 2 });
  const property = fc.property(fc.constantFrom(...HEADERS), damage, (header, changes) => {
    const bytes = Buffer.from(header);
    for (const [at, value] of changes) bytes[at] = value;
    const parsed = parseProxyHeader(bytes);
    return typeof parsed === 'string' || parsed.size <= bytes.length;
  });
  fc.assert(property, { seed: 107, numRuns: 5000 });
});
