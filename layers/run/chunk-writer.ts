import type { Receipt } from './run.js';

// The most work that a killed process loses. Each flush is one more pack for later runs to look through.
const FLUSH_INTERVAL_MS = 10_000;

/** Collects the results of one chunk after another, and can store those of a chunk that is not finished. */
export class ChunkWriter<Item> {
  /** How many results the current chunk has, stored or not. */
  count: number = 0;

  private readonly unstored: Item[] = [];
  private readonly writes: Promise<Receipt>[] = [];
  private flushedAt: number = performance.now();

  constructor(private readonly store: (items: readonly Item[]) => Promise<Receipt>) {}

  add(item: Item): void {
    this.unstored.push(item);
    this.count++;
  }

  /** Resolves once every result so far is stored, also those of a flush that is still under way. */
  async flush(): Promise<void> {
    if (this.unstored.length > 0) this.writes.push(this.store(this.unstored.splice(0)));
    this.flushedAt = performance.now();
    await Promise.all(this.writes);
  }

  async flushIfDue(): Promise<void> {
    if (performance.now() - this.flushedAt >= FLUSH_INTERVAL_MS) await this.flush();
  }

  /** Stores the rest of the chunk, gives one receipt for all of it, and starts the next chunk. */
  async finish(): Promise<Receipt> {
    await this.flush();
    const receipts = await Promise.all(this.writes.splice(0));
    this.count = 0;
    return {
      packs: receipts.flatMap(({ packs = [] }) => packs),
      failures: receipts.flatMap(({ failures }) => failures),
    };
  }
}
