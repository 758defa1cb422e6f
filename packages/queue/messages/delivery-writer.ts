import type { Settings } from '#config';
import { Batcher } from '../redis/batcher';
import { encodeForLua, Script } from '../redis/script';
import type { Shard } from '../redis/shard';
import { retentionMsOf, type Delivery, type Uploaded } from './records';

export interface SaveOptions {
  /**
   * Stores deliveries that the message does not have yet. Such a call must name all that the message matched,
   * since a message whose known deliveries are all final is finished. If a fail-over loses that call,
   * later calls store nothing, and the message is routed again.
   */
  mayAdd?: boolean;
  /** The member of `incoming` that has now been routed. */
  entry?: string;
  /** Deliveries that the caller attempts now. They get a lease, and no other worker takes them. */
  claimed?: string[];
  uploaded?: Uploaded | null;
  /** Stores nothing once the message's content is gone. */
  needsContent?: boolean;
}

interface Save {
  args: Omit<SaveOptions, 'uploaded'> & { id: string; count: number; uploaded?: string };
  deliveries: string[];
}

/** 0 if the message is gone, 1 once it is saved, or the text of an error. */
type Saved = 0 | 1 | string;

const saveDeliveries = new Script<
  Record<'now' | 'retentionMs' | 'maxHistory' | 'holdMs' | 'leaseMs', number> & { saves: Save['args'][] },
  Saved[]
>('save-deliveries');

/** Redis serves nobody else while a script runs. */
const MAX_BATCH = 64;

/** Saves the deliveries of one shard's messages, many messages at a time. */
export class DeliveryWriter {
  private readonly batcher = new Batcher<Save, Saved>(
    (saves) => this.write(saves),
    (saves) => saves.reduce((sum, { args }) => sum + Math.max(args.count, 1), 0) >= MAX_BATCH,
  );

  constructor(
    private readonly shard: Shard,
    private readonly relay: { settings: Settings; shards: Shard[] },
  ) {}

  async save(id: string, deliveries: Delivery[], options: SaveOptions): Promise<boolean> {
    const { mayAdd, entry, claimed, needsContent } = options;
    const uploaded = options.uploaded ? JSON.stringify(options.uploaded) : undefined;
    const result = await this.batcher.add({
      args: { id, count: deliveries.length, mayAdd, entry, claimed, needsContent, uploaded },
      deliveries: deliveries.map(encodeForLua),
    });
    if (typeof result === 'string') throw new Error(result);
    return result === 1;
  }

  private write(saves: Save[]): Promise<Saved[]> {
    const { settings, shards } = this.relay;
    const args = {
      now: Date.now(),
      retentionMs: retentionMsOf(settings),
      maxHistory: Math.ceil(settings.HISTORY_MAX_MESSAGES / shards.length),
      holdMs: settings.REDIS_HOLD_MS,
      leaseMs: settings.REDIS_LEASE_MS,
      saves: saves.map((save) => save.args),
    };
    const values = saves.flatMap(({ deliveries }) => deliveries);
    return this.shard.run(saveDeliveries, args, values);
  }
}
