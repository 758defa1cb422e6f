import { isFinal, readProcesses, type Message, type Queue } from '#queue';
import {
  contentKeys,
  markDisk,
  rawInfo,
  type Bytes,
  type ContentReader,
  type ObjectInfo,
  type Storage,
} from '#storage';
import type { Log } from '#telemetry';
import { describeError, Semaphore } from '#util';
import { AT_ONCE, Drain } from './drain';

/** A copy holds up to 2 MiB of a message in memory, so large messages count for more. */
const BYTES_PER_SLOT = 256 * 1024;
const MAX_SLOTS_PER_MESSAGE = 8;
/** An upload that hangs may take minutes to time out, so the next claim does not wait for the last few copies. */
const MAX_SLOW_COPIES = AT_ONCE / 2;
/** If no store takes delivered content for this long, Redis's memory matters more. A `store` action is exempt. */
const GIVE_UP_AFTER_MS = 10 * 60_000;

/**
 * Moves content that must wait long, or that is retained, from Redis to the store, and removes it there in the end.
 * What a `store` action keeps is fetched through a console, so it moves only to where the consoles can read it.
 */
export class ContentOffloader {
  private readonly slots = new Semaphore(AT_ONCE);
  /** Whether the consoles read this worker's disk. It is asked at most once a round. */
  private isDiskShared?: Promise<boolean>;
  private readonly due: Drain;
  private readonly expired: Drain;

  constructor(
    private readonly queue: Pick<Queue, 'redis' | 'messages' | 'offload'>,
    private readonly storage: Storage,
    private readonly contents: ContentReader,
    private readonly log: Log,
    stopping: AbortSignal,
  ) {
    const warning = 'Content could not be moved or removed, and will be tried again';
    const claimExpired = (): Promise<string[]> => queue.offload.claimExpired(AT_ONCE);
    this.due = new Drain(
      {
        claim: () => this.claimDue(),
        work: (id) => this.offloadOne(id),
        warning,
        maxLeftRunning: MAX_SLOW_COPIES,
      },
      log,
      stopping,
    );
    this.expired = new Drain(
      { claim: claimExpired, work: (folder) => this.expire(folder), warning },
      log,
      stopping,
    );
  }

  offloadDue(): Promise<void> {
    this.isDiskShared = undefined;
    return this.due.run();
  }

  removeExpired(): Promise<void> {
    return this.expired.run();
  }

  private async claimDue(): Promise<string[]> {
    const { offload } = this.queue;
    const early = !!this.storage.bucket && !this.storage.isBucketDown && (await offload.isUnderPressure());
    return offload.claimForOffload(AT_ONCE, { early });
  }

  private expire(folder: string): Promise<void> {
    const remove = async (): Promise<void> => {
      for (const key of Object.values(contentKeys(folder))) await this.storage.remove(key);
    };
    return this.slots.run(1, () => this.queue.offload.expire(folder.split('/').at(-2) ?? '', folder, remove));
  }

  private async offloadOne(id: string): Promise<void> {
    const { messages, offload } = this.queue;
    let message = await messages.get(id);
    // Any worker must be able to deliver an unfinished message, so one worker's disk is no place for it.
    if (message?.content?.in !== 'redis' || (!isFinal(message.state) && !this.storage.bucket)) {
      await offload.leaveInRedis(id);
      // The message may have finished meanwhile, and then the line above has removed its last turn.
      message = await messages.get(id);
      if (message?.content?.in !== 'redis' || !isFinal(message.state)) return;
    }
    if (message.keepUntil) {
      const now = Date.now();
      if (message.keepUntil <= now) return offload.skipRetention(id);
      if (!this.storage.bucket && !(await (this.isDiskShared ??= this.doConsolesReadDisk()))) {
        // The wait doubles each time, so that a large backlog costs little.
        const ageMs = now - Date.parse(message.head.receivedAt);
        return offload.postpone(id, Math.min(message.keepUntil, now + ageMs));
      }
    }
    const weight = Math.min(Math.ceil(message.head.size / BYTES_PER_SLOT), MAX_SLOTS_PER_MESSAGE);
    try {
      await this.slots.run(weight, () => this.copyToStore(message));
    } catch (error) {
      const lastAttemptAt = Math.max(...message.deliveries.map(({ log }) => log.at(-1)?.at ?? 0));
      const givesUp = !mustBeShared(message) && Date.now() - lastAttemptAt > GIVE_UP_AFTER_MS;
      if (givesUp) await offload.skipRetention(id);
      const words = givesUp
        ? 'Delivered content cannot be stored, and is not retained'
        : 'Content stays in Redis for now';
      this.log.warn(words, { id, error: describeError(error) });
    }
  }

  private async doConsolesReadDisk(): Promise<boolean> {
    const mark = await markDisk(this.storage.disk);
    const consoles = (await readProcesses(this.queue.redis)).filter(({ part }) => part === 'console');
    return consoles.length > 0 && consoles.every(({ diskMark }) => diskMark === mark);
  }

  private async copyToStore(message: Message): Promise<void> {
    const { storage } = this;
    const { id } = message.head;
    if (mustBeShared(message) && storage.isBucketDown) return;
    const { packed: json, raw } = await this.contents.fetchFromRedis(message);
    // Another worker has moved the content meanwhile.
    if (!json) return;
    const folder = storage.contentFolderOf(id);
    const keys = contentKeys(folder);
    /** Resolves with whether every worker can read the object. */
    const put = async (info: ObjectInfo, bytes: Bytes): Promise<boolean> => {
      if (!mustBeShared(message) || !storage.bucket) return (await storage.put(id, info, bytes)) === 's3';
      await storage.putWaitingMail(info, bytes);
      return true;
    };

    await this.queue.offload.announce(id, folder);
    const isShared = await Promise.all([
      put(rawInfo(id, folder, raw.size), () => raw.read()),
      put(
        { key: keys.mail, size: json.length, contentType: 'application/json', filename: `${id}.json` },
        () => [json],
      ),
    ]);
    await this.queue.offload.markOffloaded(id, folder, {
      isShared: isShared.every(Boolean),
      // A stored message comes this far without a bucket only if the consoles read this disk.
      consolesRead: message.keepUntil !== undefined,
    });
  }
}

const mustBeShared = ({ state, keepUntil }: Message): boolean => !isFinal(state) || keepUntil !== undefined;
