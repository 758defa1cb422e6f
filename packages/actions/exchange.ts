import type { Dispatcher } from 'undici';

/** This much of an answer is kept for the history, and this much is read so that the connection can be reused. */
const KEPT_BYTES = 1024;
const READ_BYTES = 64 * 1024;

export interface Answer {
  status: number;
  retryAfter?: string | string[];
  answer: string;
}

/** One request, through undici's lowest interface, which makes no stream for the answer. */
export function exchange(
  agent: Dispatcher,
  request: Dispatcher.DispatchOptions,
  signal: AbortSignal,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const kept: Buffer[] = [];
    let size = 0;
    let head: Omit<Answer, 'answer'> | undefined;
    // Once there is a status it decides, however the body ends.
    const end = (error?: Error): void =>
      head
        ? resolve({ answer: Buffer.concat(kept).toString('utf8', 0, KEPT_BYTES), ...head })
        : reject(error ?? new Error('The answer has no status'));
    agent.dispatch(request, {
      onRequestStart(controller) {
        if (signal.aborted) controller.abort(signal.reason as Error);
        else signal.addEventListener('abort', () => controller.abort(signal.reason as Error));
      },
      onResponseStart(_, status, headers) {
        if (status >= 200) head = { status, retryAfter: headers['retry-after'] };
      },
      onResponseData(controller, chunk) {
        if (size < KEPT_BYTES) kept.push(chunk);
        size += chunk.length;
        if (size > READ_BYTES) controller.abort(new Error('The answer is too long'));
      },
      onResponseEnd: () => end(),
      onResponseError: (_, error) => end(error),
    });
  });
}
