import { setImmediate } from 'node:timers/promises';

const STRETCH_MS = 10;

/** Lets long work give way to the event loop, without costing short work a turn of it. */
export class Pace {
  private restedAt = performance.now();

  get due(): boolean {
    return performance.now() - this.restedAt > STRETCH_MS;
  }

  async rest(): Promise<void> {
    await setImmediate();
    this.restedAt = performance.now();
  }
}
