/** The SDK has no time-out by default. A store that is silent for this long counts as down. */
export const SILENCE_MS = 3000;

interface Watch {
  signal: AbortSignal;
  /** Passes chunks on. Each one that is taken is a sign of life, and a failure to read ends the request. */
  over(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer>;
}

/** Runs a request, and ends it when it shows no sign of life, or takes longer than `totalMs`. */
export async function watched<T>(request: (watch: Watch) => Promise<T>, totalMs = SILENCE_MS): Promise<T> {
  const controller = new AbortController();
  const { signal } = controller;
  const giveUp = (): void => controller.abort(new Error('S3 did not answer in time'));
  const silence = setTimeout(giveUp, SILENCE_MS);
  const timers = [silence, setTimeout(giveUp, totalMs)];
  async function* over(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of chunks) {
        silence.refresh();
        yield chunk;
      }
      // The network's buffers still hold the end, and the store has yet to sync it.
      clearTimeout(silence);
      timers.push(setTimeout(giveUp, 2 * SILENCE_MS));
    } catch (error) {
      controller.abort(error);
    }
  }
  try {
    return await new Promise<T>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error));
      request({ signal, over }).then(resolve, reject);
    });
  } finally {
    timers.forEach(clearTimeout);
  }
}
