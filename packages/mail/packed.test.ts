import fc from 'fast-check';
import { bodiesAsJson, packMail, unpackMail, withoutBodies } from './packed';
import type { ParsedMail } from './types';

const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('', '\n', '"}}', '\n,"text":"'));

test('a packed message is its own JSON, and unpacks to itself', () => {
  const replies = fc.option(fc.record({ text: anyText, html: anyText }, { requiredKeys: ['text'] }));
  fc.assert(
    fc.property(anyText, anyText, fc.option(anyText), replies, (subject, text, html, reply) => {
      const content = { subject, text, html, reply: reply ?? { text }, headers: { subject } };
      const mail = { content, attachments: [{ filename: subject }], headerSize: 1 } as unknown as ParsedMail;
      const packed = packMail(mail);
      const unpacked = unpackMail(packed);
      expect(JSON.parse(packed.toString())).toEqual(mail);
      expect(JSON.parse(JSON.stringify(unpacked))).toEqual(mail);
      expect(packMail(unpacked)).toEqual(packed);
      const spliced = `${JSON.stringify(withoutBodies(unpacked.content)).slice(0, -1)}${bodiesAsJson(unpacked).join('')}}`;
      expect(JSON.parse(spliced)).toEqual(content);
    }),
    { seed: 1, numRuns: 300 },
  );
});
