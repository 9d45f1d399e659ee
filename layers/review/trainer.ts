import { parseRequest } from '../contracts/requests.js';
import type { Summary } from '../contracts/review.js';
import { InputError } from '../errors.js';
import type { FeatureResources } from '../local/cached-features.js';
import { isSamePlace, requireRunFolder } from '../local/destination.js';
import { runLocally } from '../local/driver.js';
import { trainVersion } from '../local/train-version.js';
import { describeComparison, describeVerdict } from '../reports/comparison-words.js';
import { openBaseline } from '../run/baselines.js';
import { RESULTS } from '../run/run.js';
import { readStoredRun } from '../run/stored-run.js';
import { stampOf } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import type { TrainingRecipe } from '../training/recipe.js';
import { openRunVersions } from '../versions/run-folder.js';
import type { ListedVersion } from '../versions/versions.js';
import { commandLine } from '../wording.js';
import type { ImageFiles } from './image-files.js';
import { findLabelIssues, type LabelIssue } from './label-issues.js';
import type { LabelStore } from './label-store.js';
import { listStartingRows, saveOriginals } from './originals.js';
import { hasFormerModel, retireFormerModel } from './review-folder.js';
import { currentLabels } from './rows.js';
import { changedSince, scoreOf, scoreWarnings } from './summary.js';
import { openTrainedRun, type TrainedRun } from './trained-run.js';

export interface TrainerSetup {
  /** The run whose live version has the review's images. A review of a folder starts with none there. */
  readonly run: Store;
  /** The folder that gets the new versions: the run's own, unless `--out` names another. */
  readonly out: Store;
}

/** Adds a review's retrains to a run's versions, and follows whichever version is live. */
export class Trainer {
  /** The model that the page shows, and that suggests labels: the live one, or a newer one that was held back. */
  latest?: TrainedRun;
  private live?: TrainedRun;
  private heldBack?: ListedVersion;
  /** Changes when the live version of `run` or `out` does. */
  private liveStamp?: string;

  constructor(
    readonly setup: TrainerSetup,
    private readonly labelStore: LabelStore,
    private readonly files: ImageFiles,
    private readonly resources: FeatureResources,
  ) {}

  /** Takes in a training or a rollback that was made elsewhere, and says whether there was one. */
  async followLive(retrained?: ListedVersion): Promise<boolean> {
    const liveStamp = await this.stampLive();
    if (liveStamp === this.liveStamp && !retrained) return false;
    const { run, out } = this.setup;
    const live = await this.open(run);
    if (live && taskOf(live.model).isMultiLabel !== this.labelStore.manifest.isMultiLabel)
      throw new InputError(
        `The review and the live version of ${run.location} differ in whether an image may have several labels. Start the review again with another --out.`,
      );
    await this.labelStore.startFrom(live ? listStartingRows(live) : []);
    const held = retrained ?? (await this.findWaitingRetrain());
    this.heldBack = held?.live ? undefined : held;
    const newest = this.heldBack ? openRunVersions(out).folderOf(this.heldBack.id) : out;
    this.latest = (newest.location === run.location ? undefined : await this.open(newest)) ?? live;
    this.live = live;
    this.liveStamp = liveStamp;
    return true;
  }

  issues(): ReadonlyMap<number, LabelIssue> {
    return findLabelIssues(
      this.labelStore,
      [...new Set([this.live, this.latest])].filter((run) => run !== undefined),
    );
  }

  async status(): Promise<Pick<Summary, 'score' | 'change' | 'changed' | 'heldBack' | 'warnings'>> {
    const { latest, labelStore } = this;
    if (!latest) return { changed: labelStore.select('labelled', currentLabels).size, warnings: [] };
    const { baseline } = latest.evaluation;
    const { out } = this.setup;
    const former = `An earlier Graft kept its retrained model in the review's folder. Retrain to give ${out.location} itself your corrections.`;
    return {
      score: scoreOf(latest),
      change: baseline && {
        verdict: baseline.verdict,
        text: [describeVerdict(baseline), ...describeComparison(baseline)].join(' '),
      },
      changed: changedSince(latest, labelStore),
      heldBack: this.heldBack && this.describeHeldBack(this.heldBack),
      warnings: [...((await hasFormerModel(out)) ? [former] : []), ...scoreWarnings(latest, labelStore)],
    };
  }

  /** Trains on the manifest, by default with the live version's recipe, and says what came of it. */
  async retrain(given?: TrainingRecipe): Promise<string> {
    const { labelStore, resources, live } = this;
    const { run, out } = this.setup;
    const { weightStore, weights } = resources;
    await requireRunFolder(out, 'train');
    const recipe = given ?? (live as TrainedRun).recipe;
    requireEnoughLabels(labelStore, recipe);
    const { location: data, labelColumn, isMultiLabel: multiLabel } = labelStore.manifest;
    const { autoGroup } = recipe;
    const request = parseRequest('train', { data, pathColumn: 'origin', labelColumn, multiLabel, autoGroup, weights });
    const isFirstElsewhere = live !== undefined && !(await out.stat(RESULTS.model));
    const options = {
      weightStore,
      baseline: isFirstElsewhere ? await openBaseline(run.location, weightStore) : undefined,
    };
    const { version, evaluation } = await trainVersion(out, options, async (results, baseline) => {
      await runLocally(request, { ...resources, out: results }, { networks: recipe.features, kept: recipe, baseline });
      await saveOriginals(results, labelStore.rows);
    });
    if (version.live) await retireFormerModel(out);
    await this.followLive(version);
    if (!version.live) return this.describeHeldBack(version);
    const { baseline } = evaluation;
    if (baseline?.version === version.id) return `Retrained. It is the same model, version ${version.id}.`;
    const outcome = `Retrained. Version ${version.id} is live in ${out.location}.`;
    return baseline ? `${outcome} ${describeVerdict(baseline)}` : outcome;
  }

  async report(): Promise<Uint8Array> {
    if (!this.latest) throw new InputError('There is no report yet. Label some images, and train.');
    return this.latest.store.read(RESULTS.report);
  }

  // The page asks after every key, and reading a model to find its id would be too slow for that.
  private async stampLive(): Promise<string> {
    const { run, out } = this.setup;
    return JSON.stringify([await stampOf(run.locate(RESULTS.model)), await stampOf(out.locate(RESULTS.model))]);
  }

  private async open(folder: Store): Promise<TrainedRun | undefined> {
    return (await folder.stat(RESULTS.evaluation)) && openTrainedRun(folder, this.files);
  }

  /** The newest version, if it was trained on this review's labels, and held back from replacing the live one. */
  private async findWaitingRetrain(): Promise<ListedVersion | undefined> {
    const versions = openRunVersions(this.setup.out);
    const newest = (await versions.list()).at(-1);
    if (!newest?.heldBack || newest.comparedWith !== (await versions.liveId())) return undefined;
    const stored = await readStoredRun(versions.folderOf(newest.id));
    return stored && isSamePlace(stored.evaluation.data, this.labelStore.manifest.location) ? newest : undefined;
  }

  private describeHeldBack({ id, heldBack }: ListedVersion): string {
    const { location } = this.setup.out;
    return `The retrained version ${id} is held back, and ${location} still answers with the earlier one. ${heldBack} Correct the labels and retrain or, to make it live anyway, run: ${commandLine(['graft', 'rollback', location, id])}`;
  }
}

function requireEnoughLabels({ rows }: LabelStore, { testFraction }: TrainingRecipe): void {
  const labelsOn = (isTest: boolean): string[] =>
    rows.filter((row) => row.isTest === isTest).flatMap((row) => currentLabels(row) ?? []);
  const trained = new Set(labelsOn(false));
  if (trained.size < 2)
    throw new InputError('Training needs images of two or more classes, besides the test images. Label more.');
  if (testFraction !== 0 && !labelsOn(true).some((label) => trained.has(label)))
    throw new InputError(
      'The model could not be scored, since no test image has one of its labels yet. Label the test images too: they are marked (test).',
    );
}
