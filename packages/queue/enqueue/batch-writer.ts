import { Batcher } from '../redis/batcher';
import { Script } from '../redis/script';
import type { Shard, Value } from '../redis/shard';
import type { ReplyAdmission, ReplyRefusal } from '../threads/admission';
import type { BackPressure } from './back-pressure';
import type { MessageSpool } from './message-spool';
import { replicated } from './replication';
import { addRoutingJob, jobIdFor, removeRoutingJob } from './routing-jobs';

/** `lost` means that Redis lacks chunks which were written ahead, as after a fail-over. */
export type CommitResult = 'ok' | 'full' | 'lost' | ReplyRefusal;

interface MessageArgs {
  id: string;
  bytes: number;
  fieldsWritten: number;
  threadId: string;
  snippet: string;
  reply?: ReplyAdmission;
}

const commitMessages = new Script<
  { now: number; jobId: string; maxBytes: number; maxMessages: number; messages: MessageArgs[] },
  [bytes: number, unrouted: number, results: CommitResult[]]
>('commit-messages');

export interface NewMessage {
  spool: MessageSpool;
  metadata: string;
  searchText: string;
  packedMail: Buffer;
  threadId: string;
  snippet: string;
  reply?: ReplyAdmission;
}

/** One worker takes a whole batch, and none of it starts before all of it has reached Redis. */
const MAX_BATCH = 16;
const MAX_BATCH_BYTES = 512 * 1024;
/** Larger content is written ahead of the script, since Lua hashes and copies every byte that it is given. */
const MAX_BYTES_THROUGH_LUA = 32 * 1024;

/** Writes messages to one shard. Those of a batch share a script, a job, an fsync and a wait for the replicas. */
export class BatchWriter {
  private readonly batcher = new Batcher<NewMessage, CommitResult>(
    (batch) => this.writeInTime(batch),
    (batch) => batch.length >= MAX_BATCH || sizeOf(batch) >= MAX_BATCH_BYTES,
  );

  constructor(
    private readonly shard: Shard,
    private readonly backPressure: BackPressure,
    private readonly minReplicas: number,
  ) {}

  store(message: NewMessage): Promise<CommitResult> {
    return this.batcher.add(message);
  }

  private async writeInTime(batch: NewMessage[]): Promise<CommitResult[]> {
    const { shard } = this;
    let writing: Promise<CommitResult[]> | undefined;
    try {
      const write = (): Promise<CommitResult[]> => (writing = this.write(batch));
      return await shard.withTimeout(() => replicated(shard, this.minReplicas, write));
    } catch (error) {
      // Every message of the batch is withdrawn now, so its job goes too, once the write has landed.
      const removeJob = (): Promise<void> => removeRoutingJob(shard, idsOf(batch));
      writing?.then(removeJob, removeJob).catch(() => {});
      throw error;
    }
  }

  private async write(batch: NewMessage[]): Promise<CommitResult[]> {
    const { shard, backPressure } = this;
    const ids = idsOf(batch);
    const jobId = jobIdFor(ids);
    const prepared = batch.map((message) => this.prepare(message));
    const committed = shard.run(
      commitMessages,
      {
        now: Date.now(),
        jobId,
        messages: prepared.map(({ args }) => args),
        ...backPressure.limitsFor(shard),
      },
      prepared.flatMap(({ values }) => values),
    );
    for (const { spool } of batch) spool.lastWrite = committed;

    // A job without its message does nothing, and a message without its job gets one from `requeueOrphans`.
    const [[bytes, unrouted, results]] = await Promise.all([
      committed,
      addRoutingJob(shard, ids),
      ...prepared.flatMap(({ writes }) => writes),
    ]);
    backPressure.note(shard, { bytes, unrouted });
    // While the queue is full and no worker runs, empty jobs would otherwise pile up.
    if (!results.includes('ok')) await removeRoutingJob(shard, ids);
    return results;
  }

  /** Starts the writes that must precede the script, and returns the script's input for the message. */
  private prepare({ spool, metadata, searchText, packedMail, threadId, snippet, reply }: NewMessage): {
    args: MessageArgs;
    values: Value[];
    writes: Promise<unknown>[];
  } {
    const { shard } = this;
    const { id, stagedChunks } = spool;
    const bytes = spool.buffered().length + packedMail.length;
    if (stagedChunks === 0 && bytes <= MAX_BYTES_THROUGH_LUA) {
      const values = [metadata, searchText, packedMail, spool.buffered()];
      return { args: { id, bytes, threadId, snippet, reply, fieldsWritten: 0 }, values, writes: [] };
    }
    const chunks = spool.bufferedChunks();
    const fields = chunks.flatMap((chunk, i) => [stagedChunks + i, chunk]);
    return {
      args: { id, bytes, threadId, snippet, reply, fieldsWritten: stagedChunks + chunks.length + 1 },
      values: [metadata, searchText, '', ''],
      writes: [
        shard.client.zadd(shard.key('staged'), spool.leaseEnd(), id),
        shard.client.hset(shard.key(`c:${id}`), 'mail', packedMail, ...fields),
      ],
    };
  }
}

const idsOf = (batch: NewMessage[]): string[] => batch.map(({ spool }) => spool.id);
const sizeOf = (batch: NewMessage[]): number => batch.reduce((sum, { spool }) => sum + spool.size, 0);
