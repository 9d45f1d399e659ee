import { messageOf } from '../errors.js';
import type { LabelStore } from './label-store.js';

// Up to this many rows, the export is written within a few milliseconds.
const MOST_ROWS_AT_ONCE = 2000;
export const PAUSE_MS = 10_000;

/** Keeps `labels.csv` up to date without slowing a key: at once if it is small, and otherwise when the user pauses. */
export class Exporter {
  /** Why the last export failed. A spreadsheet may have locked the file, which must not stop the review. */
  failure?: string;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly labelStore: LabelStore,
    private readonly enqueue: (work: () => Promise<void>) => Promise<void>,
  ) {}

  async afterRequest(): Promise<void> {
    this.cancel();
    if (!this.labelStore.isExportBehind) return;
    if (this.labelStore.rows.length <= MOST_ROWS_AT_ONCE) return this.export();
    // The next request reports whatever keeps the queue from running.
    this.timer = setTimeout(() => this.enqueue(() => this.export()).catch(() => {}), PAUSE_MS).unref();
  }

  async export(): Promise<void> {
    try {
      if (this.labelStore.exists) await this.labelStore.export();
      this.failure = undefined;
    } catch (error) {
      this.failure = `Your decisions are saved, but ${this.labelStore.manifest.location} is not up to date. ${messageOf(error)}`;
    }
  }

  cancel(): void {
    clearTimeout(this.timer);
  }
}
