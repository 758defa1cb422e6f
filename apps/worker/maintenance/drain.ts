import { throttledWarning, type Fields, type Log } from '#telemetry';
import { describeError, TaskSet } from '#util';

/** At 200 ms for a bucket's answer, this many at once move over 250 messages a second. */
export const AT_ONCE = 64;
/** This many failures in a row look like an outage, and end the round. */
const MAX_FAILURES_IN_A_ROW = 32;

interface Task {
  claim: () => Promise<string[]>;
  work: (claimed: string) => Promise<void>;
  /** What is logged when work fails. */
  warning: string;
  /** How much work may still run during the next claim, and when `run` resolves. By default, none. */
  maxLeftRunning?: number;
}

/** Claims work in batches, and does it. What fails stays claimed for a while, and then comes up again. */
export class Drain {
  private readonly tasks = new TaskSet();
  private readonly inProgress = new Set<string>();
  private readonly warn: (fields: Fields) => void;
  private failuresInARow = 0;

  constructor(
    private readonly task: Task,
    log: Log,
    private readonly stopping: AbortSignal,
  ) {
    this.warn = throttledWarning(log, task.warning);
  }

  /** Ends when a claim comes back short, or when so much fails that it looks like an outage. */
  async run(): Promise<void> {
    for (let hasMore = true; hasMore && !this.stopping.aborted;) {
      const claimed = await this.task.claim();
      // Slow work can outlast its claim and be claimed again, and must not then start a second time.
      for (const one of claimed) if (!this.inProgress.has(one)) this.tasks.add(this.workOn(one));
      await this.tasks.untilAtMost(this.task.maxLeftRunning ?? 0);
      hasMore = claimed.length >= AT_ONCE && this.failuresInARow < MAX_FAILURES_IN_A_ROW;
    }
  }

  private async workOn(claimed: string): Promise<void> {
    this.inProgress.add(claimed);
    try {
      await this.task.work(claimed);
      this.failuresInARow = 0;
    } catch (error) {
      this.failuresInARow++;
      if (!this.stopping.aborted) this.warn({ error: describeError(error) });
    }
    this.inProgress.delete(claimed);
  }
}
