import type { MailContent } from '#receiver';
import type { ParsedMail } from './types';

/*
 * Bodies are most of a parsed message, and most deliveries only pass them on. So they are turned into
 * JSON once, by the ingress, and a worker reads them only if a rule or an action asks for them.
 *
 * The packed form is the JSON of a ParsedMail, with the bodies last, after its one line break.
 */

type Bodies = Pick<MailContent, 'text' | 'html' | 'reply'>;

const BODY_FIELDS = new Set(['text', 'html', 'reply']);
const END = '}}';
const knownJson = new WeakMap<ParsedMail, Buffer>();

export function packMail(mail: ParsedMail): Buffer {
  const { attachments, headerSize, content } = mail;
  const start = JSON.stringify({ attachments, headerSize, content: withoutBodies(content) }).slice(
    0,
    -END.length,
  );
  return Buffer.concat([Buffer.from(`${start}\n`), ...bodiesAsJson(mail), Buffer.from(END)]);
}

export function unpackMail(packed: Buffer): ParsedMail {
  const lineEnd = packed.indexOf('\n');
  const mail = JSON.parse(packed.toString('utf8', 0, lineEnd) + END) as ParsedMail;
  const json = packed.subarray(lineEnd + 1, -END.length);
  let bodies: Bodies | undefined;
  addBodies(mail.content, () => (bodies ??= JSON.parse(`{${json.toString('utf8', 1)}}`) as Bodies));
  knownJson.set(mail, json);
  return mail;
}

/** `,"text":…,"html":…,"reply":…`, to put at the end of a JSON object. */
export function bodiesAsJson(mail: ParsedMail): Buffer[] {
  const known = knownJson.get(mail);
  if (known) return [known];
  const { text, html, reply } = mail.content;
  const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
  const textJson = json(text);
  const isAllNew = reply.text === text && reply.html === undefined;
  const replyJson = isAllNew ? [Buffer.from('{"text":'), textJson, Buffer.from('}')] : [json(reply)];
  return [
    Buffer.from(',"text":'),
    textJson,
    Buffer.from(',"html":'),
    json(html),
    Buffer.from(',"reply":'),
    ...replyJson,
  ];
}

export function withoutBodies<T extends Bodies>(whole: T): Omit<T, keyof Bodies> {
  const rest: Partial<T> = {};
  for (const name in whole) if (!BODY_FIELDS.has(name)) rest[name] = whole[name];
  return rest as T;
}

/** Gives `target` bodies that are fetched when they are read. */
export function addBodies<T extends object>(target: T, bodies: () => Bodies): T & Bodies {
  return Object.defineProperties(Object.defineProperty(target, SOURCE, { value: bodies }), GETTERS) as T &
    Bodies;
}

// Shared getters keep these objects in one shape, which V8 handles far faster than a closure for each.
const SOURCE = Symbol('bodies');
const GETTERS: PropertyDescriptorMap = Object.fromEntries(
  [...BODY_FIELDS].map((name) => [
    name,
    {
      enumerable: true,
      get(this: { [SOURCE]: () => Record<string, unknown> }): unknown {
        return this[SOURCE]()[name];
      },
    },
  ]),
);
