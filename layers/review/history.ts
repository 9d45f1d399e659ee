import { compareText } from '../collections.js';
import type { Action, CellEdit, LogEntry, LoggedDecision, LoggedImage } from './decision-log.js';

export interface PastDecision extends LoggedDecision {
  readonly action: Action;
  /** The action's number in this review, from 1. */
  readonly step: number;
}

/** All that the log says of one image, the oldest first. */
export interface ImageHistory {
  /** As the latest entry lists it. */
  image: LoggedImage;
  readonly decisions: PastDecision[];
  readonly cells: CellEdit[];
}

/**
 * What follows from a log. An image's labels depend on which entries there are, and not on their order. So two
 * processes need no lock, and a merge is the union of two logs.
 */
export class History {
  readonly entries: Map<string, LogEntry> = new Map();
  /** By the images' keys. */
  readonly images: Map<string, ImageHistory> = new Map();
  /** The order of the number keys, as it was last recorded. */
  classes: readonly string[] = [];
  readonly usedLabels: Set<string> = new Set();
  private readonly undone: Set<string> = new Set();
  private steps: number = 0;
  private latestTime: number = 0;

  /** Returns the keys of the images that it bears on. An entry that is already known changes nothing. */
  add(entry: LogEntry): string[] {
    if (this.entries.has(entry.id)) return [];
    this.entries.set(entry.id, entry);
    this.latestTime = Math.max(this.latestTime, Date.parse(entry.time));
    if (entry.type === 'classes') this.classes = entry.names;
    if (entry.type === 'undo') this.undone.add(entry.action);
    if (entry.type === 'cell') this.open(entry.image).cells.push(entry);
    if (entry.type === 'decide') {
      const step = ++this.steps;
      for (const decision of entry.decisions) {
        this.open(decision.image).decisions.push({ ...decision, action: entry, step });
        for (const label of decision.labels ?? []) this.usedLabels.add(label);
      }
    }
    const subject = entry.type === 'undo' ? this.entries.get(entry.action) : entry;
    if (subject?.type === 'cell') return [subject.image.key];
    return subject?.type === 'decide' ? subject.decisions.map(({ image }) => image.key) : [];
  }

  /** The time for a new entry: later than every other, even if another machine's clock was ahead. */
  now(): string {
    return new Date(Math.max(Date.now(), this.latestTime + 1)).toISOString();
  }

  /** The decisions on an image that have not been undone. */
  listKept(key: string = ''): PastDecision[] {
    return this.images.get(key)?.decisions.filter(({ action }) => !this.undone.has(action.id)) ?? [];
  }

  /** The decisions that are neither undone nor replaced. There are several if their authors did not know of each other. */
  listStanding(key?: string): PastDecision[] {
    const kept = this.listKept(key);
    const replaced = new Set(kept.flatMap(({ replaces }) => replaces));
    return kept.filter(({ action }) => !replaced.has(action.id));
  }

  /** The latest edit of each of an image's cells, by column. */
  listCells(key: string = ''): Map<string, CellEdit> {
    const cells = this.images.get(key)?.cells ?? [];
    const ordered = cells.toSorted((a, b) => compareText(a.time + a.id, b.time + b.id));
    return new Map(ordered.map((cell) => [cell.column, cell]));
  }

  /** Whether the action stands for all its images. */
  canUndo({ id, decisions }: Action): boolean {
    return decisions.every(({ image }) => this.listStanding(image.key).some(({ action }) => action.id === id));
  }

  /** The actions that were made in this review's page and are not undone, the oldest first. */
  listOwnActions(): Action[] {
    return [...this.entries.values()]
      .filter((entry) => entry.type === 'decide')
      .filter((action) => action.export === undefined && action.from === undefined && !this.undone.has(action.id));
  }

  private open(image: LoggedImage): ImageHistory {
    const past = this.images.get(image.key) ?? { image, decisions: [], cells: [] };
    past.image = image;
    this.images.set(image.key, past);
    return past;
  }
}
