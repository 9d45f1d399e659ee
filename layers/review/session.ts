import { basename } from 'node:path';
import type { Request } from '../contracts/requests.js';
import type { Decided, DecisionRequest, Filter, ListName, ListPosition, Page, Summary } from '../contracts/review.js';
import { STALE_STATUS } from '../contracts/review.js';
import { withImageAt } from '../datasets/image-file.js';
import { messageOf } from '../errors.js';
import { HttpError } from '../http/http-error.js';
import { thumbnailOf } from '../images/decode.js';
import { CachedFeatures, type FeatureResources } from '../local/cached-features.js';
import { pixelRulesOf } from '../networks/spec.js';
import { writeClassFolders } from './class-folders.js';
import { checkDecisions } from './decision-requests.js';
import { Lists } from './lists.js';
import { openFolder } from './open-folder.js';
import { openRun, type ReviewSetup } from './open-run.js';
import { makeSuggester, type PoolRanking, rankPool } from './ranking.js';
import { Search } from './search.js';
import { Similarity } from './similarity.js';
import { fileWarnings, labelsIn } from './summary.js';
import { WordSearch } from './word-search.js';

/** One review on the server. It handles the pages' requests one at a time. */
export class Session {
  private readonly features: CachedFeatures;
  private readonly similarity: Similarity;
  private readonly wordSearch?: WordSearch;
  private lists: Lists;
  private search: Search;
  private queue: Promise<unknown> = Promise.resolve();

  private constructor(
    private setup: ReviewSetup,
    private readonly resources: FeatureResources,
  ) {
    this.features = new CachedFeatures(setup.spec, resources);
    this.similarity = new Similarity(setup.labelStore, this.features);
    this.wordSearch = WordSearch.of(setup.spec, setup.labelStore, resources);
    this.lists = new Lists(setup.labelStore, new Map());
    this.search = new Search(setup.labelStore, this.lists, this.similarity);
  }

  static async open(request: Request<'review'>, resources: FeatureResources): Promise<Session> {
    const { run } = request;
    const setup = run === undefined ? await openFolder(request, resources) : await openRun(run, request, resources);
    const session = new Session(setup, resources);
    await session.makeLists();
    return session;
  }

  summary(): Promise<Summary> {
    return this.enqueue(async () => {
      const { labelStore, trainer, pool } = this.setup;
      const status = await trainer.status();
      return {
        ...status,
        name: basename(trainer.setup.run.location),
        out: trainer.setup.out.location,
        manifest: labelStore.manifest.location,
        labels: labelsIn(this.setup.labels, labelStore),
        isMultiLabel: labelStore.manifest.isMultiLabel,
        canSearchByWords: this.wordSearch !== undefined,
        pool: pool && { count: pool.ids.length, notes: pool.notes },
        open: { issues: this.lists.openIn('issues'), pool: this.lists.openIn('useful'), unsettled: 0 },
        notices: [],
        decisions: labelStore.rows.filter(({ decision }) => decision).length,
        lastStep: labelStore.lastStep,
        warnings: [...fileWarnings(labelStore), ...status.warnings, ...(pool?.warnings ?? [])],
      };
    });
  }

  page(list: ListName, place: ListPosition = {}, filter: Filter = {}): Promise<Page> {
    const isOpening = (place.at ?? place.id) === undefined;
    return this.enqueue(async () => this.lists.page(list, await this.search.idsIn(list, filter, isOpening), place));
  }

  /** Saves the decisions as one action, which one undo takes back. */
  decide(requests: readonly DecisionRequest[]): Promise<Decided> {
    const { labelStore } = this.setup;
    return this.enqueue(async () => {
      await labelStore.decide(await checkDecisions(requests, labelStore, labelStore.manifest.isMultiLabel));
      return { action: String(labelStore.lastStep) };
    });
  }

  /** `step` is the `lastStep` that the page shows. If another action has come since, nothing is undone. */
  undo(step?: number): Promise<number[]> {
    const { labelStore } = this.setup;
    return this.enqueue(async () => {
      if (step !== undefined && step !== labelStore.lastStep)
        throw new HttpError(
          STALE_STATUS,
          'The last action was made elsewhere, perhaps in another tab, so nothing was undone.',
        );
      return labelStore.undo();
    });
  }

  retrain(): Promise<void> {
    const { labelStore, trainer, recipe } = this.setup;
    const { notify } = this.resources;
    return this.enqueue(async () => {
      await labelStore.save();
      try {
        const message = await trainer.retrain(recipe);
        await this.makeLists();
        notify({ type: 'note', message });
      } catch (error) {
        notify({ type: 'warning', message: `Retraining failed. ${messageOf(error)}` });
        throw error;
      }
    });
  }

  /** Copies the labelled images into a folder for each class, and says what it did. */
  writeFolders(): Promise<string> {
    return this.enqueue(async () => {
      const message = await writeClassFolders(this.setup.labelStore);
      this.resources.notify({ type: 'note', message });
      return message;
    });
  }

  /** A JPEG. Undefined for an id that names no image. @throws {FileError | ImageError} */
  async picture(id: number, size: number): Promise<Uint8Array | undefined> {
    const { labelStore, spec } = this.setup;
    const row = labelStore.rows.at(id);
    return row && withImageAt(row.origin, (file) => thumbnailOf(file, size, pixelRulesOf(spec)));
  }

  /** The latest model's report. */
  report(): Promise<Uint8Array> {
    return this.setup.trainer.report();
  }

  /** Waits for the queued requests to finish. */
  async close(): Promise<void> {
    await this.queue;
    await this.wordSearch?.close();
  }

  // One at a time, so that no decision changes the manifest while training reads it.
  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(() => this.refresh()).then(work);
    this.queue = result.catch(() => {});
    return result;
  }

  private async refresh(): Promise<void> {
    const { labelStore, trainer, reopenPool } = this.setup;
    if (!(await trainer.followLive())) return labelStore.refresh();
    this.setup = { ...this.setup, pool: await reopenPool?.() };
    await this.makeLists();
  }

  private async makeLists(): Promise<void> {
    const { labelStore, trainer, pool, zeroShot } = this.setup;
    let ranking: PoolRanking | undefined;
    if (pool) {
      // The cache may have been cleared since.
      await this.features.make([...pool.files.values()]);
      ranking = await rankPool(
        makeSuggester(trainer.latest, zeroShot, this.resources),
        pool,
        labelStore,
        this.features,
      );
    }
    this.lists = new Lists(labelStore, trainer.issues(), ranking);
    this.search = new Search(labelStore, this.lists, this.similarity, this.wordSearch);
  }
}
