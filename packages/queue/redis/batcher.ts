interface Waiting<Item, Result> {
  item: Item;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

/**
 * Group commit. An item that comes alone is written at once. Those that come while a write is under way
 * go together, and so share a script and an fsync. Writes start in the order of their items.
 */
export class Batcher<Item, Result> {
  private waiting: Waiting<Item, Result>[] = [];
  private writesInFlight = 0;

  constructor(
    /** Gives a result for each item. If it fails, all of the items do. */
    private readonly write: (items: Item[]) => Promise<Result[]>,
    /** A full batch does not wait for the write before it. */
    private readonly isFull: (items: Item[]) => boolean,
  ) {}

  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, resolve, reject });
      if (this.writesInFlight === 0 || this.isFull(itemsOf(this.waiting))) void this.flush();
    });
  }

  private async flush(): Promise<void> {
    const batch = this.waiting;
    this.waiting = [];
    this.writesInFlight++;
    try {
      const results = await this.write(itemsOf(batch));
      batch.forEach(({ resolve }, i) => resolve(results[i] as Result));
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    this.writesInFlight--;
    if (this.waiting.length > 0) void this.flush();
  }
}

const itemsOf = <Item>(batch: { item: Item }[]): Item[] => batch.map(({ item }) => item);
