import { verify } from '#receiver';
import { makeMail, SECRET, sha256, type Received } from '../harness';
import { Random } from './random';

interface Promised {
  receivers: number[];
  text: string;
  files: string[];
}

interface Seen {
  times: number;
  text: string;
  files: { key: string; sha256: string }[];
}

/** Message number `n`: most are small, one in five has an attachment, and one in 500 is staged in pieces. */
export function messageFor(seed: string, n: number): { raw: Buffer; promised: Promised } {
  const random = new Random(`${seed} message ${n}`);
  const isForBoth = random.below(2) === 0;
  const text = random
    .bytes(20 + random.below(1500))
    .toString('hex')
    .replace(/.{70}/g, '$& ');
  const size = random.below(500) === 0 ? 3_000_000 : random.below(5) === 0 ? 1 + random.below(40_000) : 0;
  const attachments = size ? [{ filename: 'a.bin', content: random.bytes(size) }] : [];
  return {
    raw: makeMail({ subject: `${isForBoth ? 'both' : 'one'} ${n}`, text, attachments }),
    promised: {
      receivers: isForBoth ? [0, 1] : [0],
      text: sha256(text.trim()),
      files: attachments.map(({ content }) => sha256(content)),
    },
  };
}

/** Every 250, beside everything that the receivers took. */
export class Ledger {
  readonly promised = new Map<string, Promised>();
  readonly faults: string[] = [];
  private readonly seen = new Map<string, Seen>();
  private readonly webhookIds = new Map<string, unknown>();

  /** For every request, taken or not. */
  note(receiver: number, { body, headers, json }: Received, isTaken: boolean) {
    const name = `${json.id} ${receiver}`;
    if (!verify(body, headers, SECRET)) this.faults.push(`${name}: wrong signature`);
    if ((this.webhookIds.get(name) ?? headers['webhook-id']) !== headers['webhook-id']) {
      this.faults.push(`${name}: the webhook-id changed`);
    }
    this.webhookIds.set(name, headers['webhook-id']);
    if (!isTaken) return;
    const files = json.attachmentInfo.map(({ key, sha256 }) => ({ key: key!, sha256 }));
    this.seen.set(name, {
      times: (this.seen.get(name)?.times ?? 0) + 1,
      text: sha256(json.text.trim()),
      files,
    });
  }

  settle(objects: Map<string, Buffer>) {
    const tally = { deliveries: 0, attachments: 0, repeats: 0, lost: 0, altered: 0 };
    for (const [id, { receivers, text, files }] of this.promised) {
      tally.attachments += files.length;
      for (const receiver of receivers) {
        const seen = this.seen.get(`${id} ${receiver}`);
        tally.deliveries++;
        if (!seen) {
          tally.lost++;
          continue;
        }
        tally.repeats += seen.times - 1;
        const listed = seen.files.map((file) => file.sha256);
        const stored = seen.files.map(({ key }) => sha256(objects.get(key) ?? ''));
        if (seen.text !== text || listed.join() !== files.join() || stored.join() !== files.join())
          tally.altered++;
      }
    }
    return tally;
  }
}
