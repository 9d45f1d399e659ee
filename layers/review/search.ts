import type { Filter, ListName } from '../contracts/review.js';
import { nameOf } from '../datasets/paths.js';
import { InputError } from '../errors.js';
import type { LabelStore } from './label-store.js';
import type { Lists } from './lists.js';
import type { Similarity } from './similarity.js';
import type { WordSearch } from './word-search.js';

// How many results are cached: enough for a few tabs.
const RESULTS_KEPT = 8;

/** Filters and sorts a list. A result is cached until the list is opened again, so that a decision moves no image. */
export class Search {
  private readonly results: Map<string, readonly number[]> = new Map();

  constructor(
    private readonly labelStore: LabelStore,
    private readonly lists: Lists,
    private readonly similarity: Similarity,
    private readonly wordSearch?: WordSearch,
  ) {}

  async idsIn(list: ListName, filter: Filter, isOpening: boolean): Promise<readonly number[]> {
    const { label, name, like, words } = filter;
    const key = JSON.stringify([list, label, name, like, words]);
    const isOrdered = like !== undefined || Boolean(words);
    const kept = isOpening || (list === 'decided' && !isOrdered) ? undefined : this.results.get(key);
    if (kept) return kept;
    const narrowed = this.narrowed(list, filter);
    const ids = isOrdered ? await this.ordered(narrowed, filter) : narrowed;
    this.results.delete(key);
    this.results.set(key, ids);
    if (this.results.size > RESULTS_KEPT) this.results.delete([...this.results.keys()][0]);
    return ids;
  }

  private narrowed(list: ListName, { label, name }: Filter): readonly number[] {
    const folded = (text: string): string => text.normalize().toLowerCase().replaceAll('\\', '/');
    const wanted = folded(name ?? '');
    const hasName = (id: number): boolean => {
      const path = folded(this.labelStore.rows[id].origin);
      return (wanted.includes('/') ? path : nameOf(path)).includes(wanted);
    };
    return this.lists
      .idsIn(list)
      .filter((id) => (!label || this.lists.classesOf(id).includes(label)) && (!wanted || hasName(id)));
  }

  // Similarity comes from the model, so using it to pick test images, or images like them, would bias the score.
  private async ordered(narrowed: readonly number[], { like, words = '' }: Filter): Promise<number[]> {
    const { rows } = this.labelStore;
    const ids = narrowed.filter((id) => !rows[id].isTest && !rows[id].problem);
    if (like !== undefined && (!rows[like] || rows[like].isTest))
      throw new InputError('Choose an image that is not a test image, so that the score stays honest.');
    const scores = await (like === undefined ? this.wordSearch?.scores(words, ids) : this.similarity.scores(like, ids));
    if (!scores) throw new InputError('This review cannot search by words. Search by file name.');
    return sortByCosine(ids, scores);
  }
}

/** The highest first. With each cosine and its index packed in one number, the sort is several times as fast. */
function sortByCosine(ids: readonly number[], cosines: Float32Array): number[] {
  const packed = new Float64Array(ids.length).map(
    (_, at) => Math.round((2 - (cosines[at] || 0)) * 2 ** 24) * ids.length + at,
  );
  return Array.from(packed.sort(), (value) => ids[value % ids.length]);
}
