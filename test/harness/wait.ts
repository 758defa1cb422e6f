import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `probe` gives something truthy, and returns it. A throw counts as "not yet". */
export async function until<T>(probe: () => T | Promise<T>, what: string | (() => string), ms = 30_000) {
  const deadline = Date.now() + ms;
  let failure: unknown;
  for (let pause = 5; Date.now() < deadline; pause = Math.min(pause * 1.5, 100)) {
    try {
      const value = await probe();
      if (value) return value as NonNullable<Exclude<T, false>>;
    } catch (error) {
      failure = error;
    }
    await sleep(pause);
  }
  throw new Error(`Waited ${ms} ms for ${typeof what === 'string' ? what : what()}`, { cause: failure });
}
