import {
  type Item,
  type ListName,
  type ListPosition,
  PAGE_SIZE,
  type Page,
  type ReviewImage,
} from '../contracts/review.js';
import { versionOf } from './decision-requests.js';
import type { LabelIssue } from './label-issues.js';
import type { LabelStore } from './label-store.js';
import type { PoolRanking } from './ranking.js';
import { currentLabels } from './rows.js';
import { selectDecided, selectUnsettled } from './summary.js';

const MOST_COPIES_SHOWN = 6;
const WHY_NO_SUGGESTION = 'This image was drawn at random for the test set, so it has no suggestion.';

/** The review's lists of images, each in display order. A decision reorders none but the list "Decided". */
export class Lists {
  private readonly members: Map<ListName, ReadonlySet<number>> = new Map();

  constructor(
    private readonly labelStore: LabelStore,
    private readonly issues: ReadonlyMap<number, LabelIssue>,
    private readonly ranking?: PoolRanking,
  ) {}

  openIn(list: 'issues' | 'useful'): number {
    const members = this.members.get(list) ?? new Set(this.idsIn(list));
    this.members.set(list, members);
    return this.labelStore.select(`open in ${list}`, (_, id) => members.has(id) && this.isOpen(list, id)).size;
  }

  /** One page of `ids`, which are the list's images after filtering. It checks that page's files again. */
  async page(list: ListName, ids: readonly number[], { at, id }: ListPosition): Promise<Page> {
    const isWanted = (each: number): boolean =>
      id === undefined ? list === 'all' || this.isOpen(list, each) : each === id;
    const wanted = at ?? ids.findIndex(isWanted);
    const cursor = Math.max(Math.min(wanted, ids.length - 1), 0);
    const start = cursor - (cursor % PAGE_SIZE);
    const shown = ids.slice(start, start + PAGE_SIZE);
    await Promise.all(shown.map((each) => this.labelStore.checkFile(each)));
    return { list, start, cursor, total: ids.length, items: shown.map((each) => this.itemOf(list, each)) };
  }

  idsIn(list: ListName): readonly number[] {
    const { rows } = this.labelStore;
    if (list === 'unsettled') return [...selectUnsettled(this.labelStore)].sort((a, b) => a - b);
    if (list === 'issues') return [...this.issues.keys()];
    if (list === 'all') return [...rows.keys()].filter((id) => rows[id].original ?? rows[id].decision?.labels);
    if (list !== 'decided') return this.ranking?.[list] ?? [];
    const getStep = (id: number): number => rows[id].decision?.step ?? 0;
    return [...selectDecided(this.labelStore)].sort((a, b) => getStep(b) - getStep(a) || a - b);
  }

  /** The classes that the class filter matches: an image's labels or, if it has never had any, its suggestion. */
  classesOf(id: number): readonly string[] {
    const row = this.labelStore.rows[id];
    return currentLabels(row) ?? row.original ?? this.ranking?.suggestions.get(id)?.suggested ?? [];
  }

  // A label that was added, perhaps in bulk, gets a second look if the retrained model doubts it.
  private isOpen(list: ListName, id: number): boolean {
    const { decision } = this.labelStore.rows[id];
    return !decision || decision.sides !== undefined || (list === 'issues' && decision.kind === 'added');
  }

  private itemOf(list: ListName, id: number): Item {
    const { reasons = [], suggested, copies } = this.issues.get(id) ?? {};
    const suggestion = list === 'useful' || list === 'sure' ? this.ranking?.suggestions.get(id) : undefined;
    const image = this.imageOf(id);
    return {
      ...image,
      isOpen: this.isOpen(list, id),
      reasons: image.isTest && !image.original && reasons.length === 0 ? [WHY_NO_SUGGESTION] : reasons,
      suggested: (image.problem ?? image.sides) ? undefined : (suggested ?? suggestion?.suggested),
      likeliest: suggestion?.likeliest,
      unfamiliar: suggestion?.unfamiliar,
      copies: copies?.slice(0, MOST_COPIES_SHOWN).map((copy) => this.imageOf(copy)),
    };
  }

  private imageOf(id: number): ReviewImage {
    const row = this.labelStore.rows[id];
    return {
      id,
      origin: row.origin,
      labels: currentLabels(row),
      original: row.original,
      decision: row.decision?.sides ? undefined : row.decision?.kind,
      sides: row.decision?.sides,
      isTest: row.isTest,
      version: versionOf(row),
      problem: row.problem,
    };
  }
}
