import { basename } from 'node:path';
import type { Request } from '../contracts/requests.js';
import type { Decided, DecisionRequest, Filter, ListName, ListPosition, Page, Summary } from '../contracts/review.js';
import { withImageAt } from '../datasets/image-file.js';
import { messageOf } from '../errors.js';
import { thumbnailOf } from '../images/decode.js';
import { CachedFeatures, type FeatureResources } from '../local/cached-features.js';
import { pixelRulesOf } from '../networks/spec.js';
import { writeClassFolders } from './class-folders.js';
import type { Action } from './decision-log.js';
import { checkDecisions } from './decision-requests.js';
import { Exporter } from './exporter.js';
import { Lists } from './lists.js';
import { openFolder } from './open-folder.js';
import { openRun, type ReviewSetup } from './open-run.js';
import { makeSuggester, type PoolRanking, rankPool } from './ranking.js';
import { mergeFormerReview, mergeReview } from './saved-review.js';
import { Search } from './search.js';
import { Similarity } from './similarity.js';
import { describeGone, describeUnsettled, fileWarnings, selectDecided, selectUnsettled } from './summary.js';
import { WordSearch } from './word-search.js';

/** One review on the server. It handles the pages' requests one at a time. */
export class Session {
  private readonly features: CachedFeatures;
  private readonly similarity: Similarity;
  private readonly wordSearch?: WordSearch;
  private readonly exporter: Exporter;
  /** The actions from before this review started, which belong to none of its tabs. */
  private earlierActions: Action[] = [];
  private mergeNotices: readonly string[] = [];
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
    this.exporter = new Exporter(setup.labelStore, (work) => this.enqueue(work));
    this.lists = new Lists(setup.labelStore, new Map());
    this.search = new Search(setup.labelStore, this.lists, this.similarity);
  }

  static async open(request: Request<'review'>, resources: FeatureResources): Promise<Session> {
    const { run } = request;
    const setup = run === undefined ? await openFolder(request, resources) : await openRun(run, request, resources);
    const session = new Session(setup, resources);
    const { labelStore, trainer, labels } = setup;
    labelStore.listClasses(labels);
    await mergeFormerReview(labelStore, trainer.setup.out.location, request.encoding);
    if (request.merge !== undefined)
      session.mergeNotices = await mergeReview(labelStore, request.merge, request.encoding);
    session.earlierActions = labelStore.history.listOwnActions();
    await session.makeLists();
    await session.exporter.export();
    for (const message of session.listNotices()) resources.notify({ type: 'note', message });
    return session;
  }

  summary(): Promise<Summary> {
    return this.enqueue(async () => {
      const { labelStore, trainer, pool } = this.setup;
      const status = await trainer.status();
      const unsettled = [...selectUnsettled(labelStore)].map((id) => labelStore.rows[id]);
      return {
        ...status,
        name: basename(trainer.setup.run.location),
        out: trainer.setup.out.location,
        manifest: labelStore.manifest.location,
        labels: labelStore.listClasses(),
        isMultiLabel: labelStore.manifest.isMultiLabel,
        canSearchByWords: this.wordSearch !== undefined,
        pool: pool && { count: pool.ids.length, notes: pool.notes },
        open: { issues: this.lists.openIn('issues'), pool: this.lists.openIn('useful'), unsettled: unsettled.length },
        notices: this.listNotices(),
        decisions: selectDecided(labelStore).size,
        earlierAction: this.findEarlierAction(),
        warnings: [
          ...describeUnsettled(unsettled),
          ...fileWarnings(labelStore),
          ...status.warnings,
          ...(pool?.warnings ?? []),
        ],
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
      const checked = await checkDecisions(requests, labelStore, labelStore.manifest.isMultiLabel);
      return { action: await labelStore.decide(checked) };
    });
  }

  /** Takes back an action, and returns its images' ids. */
  undo(action: string): Promise<number[]> {
    return this.enqueue(() => this.setup.labelStore.undo(action));
  }

  retrain(): Promise<void> {
    const { labelStore, trainer, recipe } = this.setup;
    const { notify } = this.resources;
    return this.enqueue(async () => {
      await labelStore.export();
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
    this.exporter.cancel();
    if (this.setup.labelStore.isExportBehind) await this.exporter.export();
    await this.wordSearch?.close();
  }

  // One at a time, so that no decision changes the manifest while training reads it.
  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(async () => {
      await this.refresh();
      const answer = await work();
      await this.exporter.afterRequest();
      return answer;
    });
    this.queue = result.catch(() => {});
    return result;
  }

  private async refresh(): Promise<void> {
    const { labelStore, trainer, reopenPool } = this.setup;
    if (!(await trainer.followLive())) return labelStore.refresh();
    this.setup = { ...this.setup, pool: await reopenPool?.() };
    await this.makeLists();
    await this.exporter.export();
  }

  private listNotices(): string[] {
    const { labelStore } = this.setup;
    const { failure } = this.exporter;
    return [...labelStore.notices, ...this.mergeNotices, ...describeGone(labelStore), ...(failure ? [failure] : [])];
  }

  private findEarlierAction(): string | undefined {
    const { history } = this.setup.labelStore;
    return this.earlierActions.findLast((action) => history.canUndo(action))?.id;
  }

  private async makeLists(): Promise<void> {
    const { labelStore, trainer, pool, zeroShot } = this.setup;
    labelStore.listClasses(trainer.latest?.model.labels.map((label) => label.trim()));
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
