import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, MAX_TIMER_MS } from '#config';
import type { Log } from './log';
import { throttledWarning } from './throttle';

export class DeadlineError extends Error {}

/** Rejects if `work` has not settled in time. The work itself goes on. */
export function withDeadline<T>(work: Promise<T>, ms: number, what: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new DeadlineError(`${what} took more than ${ms} ms`)), ms);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Runs `task` now, and again `ms` after each run ends, until `signal` aborts. A failure is logged. */
export function repeat(
  name: string,
  ms: number,
  signal: AbortSignal,
  log: Log,
  task: () => Promise<unknown>,
): void {
  const warn = throttledWarning(log, `${name} failed, and will be tried again`);
  void (async () => {
    while (!signal.aborted) {
      await task().catch((error: unknown) => signal.aborted || warn({ error: describeError(error) }));
      await sleep(Math.min(ms, MAX_TIMER_MS), undefined, { signal }).catch(() => {});
    }
  })();
}
