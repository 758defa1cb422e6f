import { createHash } from 'node:crypto';

/** Numbers and bytes that depend on the seed alone. */
export class Random {
  private drawn = 0;

  constructor(private readonly seed: string) {}

  bytes(outputLength: number) {
    return createHash('shake128', { outputLength }).update(`${this.seed} ${this.drawn++}`).digest();
  }

  below(limit: number) {
    return this.bytes(4).readUInt32BE() % limit;
  }

  pick<T>(choices: readonly T[]) {
    return choices[this.below(choices.length)];
  }
}
