interface Waiting<Item, Result> {
  item: Item;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

/** A write to a frozen master may hang long after a replica has taken over, and must not hold up later ones. */
const MAX_WAIT_MS = 100;

/**
 * Group commit. Items that come in one turn of the event loop, or while a write is under way, go together,
 * and so share a script and an fsync. Writes start in the order of their items.
 */
export class Batcher<Item, Result> {
  private readonly waiting: Waiting<Item, Result>[] = [];
  private writesInFlight = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    /** Gives a result for each item. If it fails, all of the items do. */
    private readonly write: (items: Item[]) => Promise<Result[]>,
    /** A full batch does not wait for the write before it. */
    private readonly isFull: (items: Item[]) => boolean,
  ) {}

  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, resolve, reject });
      if (this.isFull(itemsOf(this.waiting))) return void this.flush();
      if (this.waiting.length > 1) return;
      if (this.writesInFlight === 0) this.flushAfterThisTurn();
      else this.timer = setTimeout(() => void this.flush(), MAX_WAIT_MS);
    });
  }

  private flushAfterThisTurn(): void {
    setImmediate(() => void this.flush());
  }

  private async flush(): Promise<void> {
    clearTimeout(this.timer);
    const batch = this.waiting.splice(0);
    if (batch.length === 0) return;
    this.writesInFlight++;
    try {
      const results = await this.write(itemsOf(batch));
      batch.forEach(({ resolve }, i) => resolve(results[i] as Result));
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    this.writesInFlight--;
    if (this.waiting.length > 0) this.flushAfterThisTurn();
  }
}

const itemsOf = <Item>(batch: { item: Item }[]): Item[] => batch.map(({ item }) => item);
