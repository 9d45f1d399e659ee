import { basename } from 'node:path';
import type { ModelComparison, Summary } from '../contracts/review.js';
import type { FeatureResources } from '../local/cached-features.js';
import { requireImageModel } from '../models/model.js';
import type { FeatureSpec } from '../networks/spec.js';
import { RESULTS } from '../run/run.js';
import type { Store } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import { compareModels } from './comparison.js';
import type { ImageFiles } from './image-files.js';
import { type LabelIssue, labelIssuesOf } from './label-issues.js';
import type { LabelStore } from './label-store.js';
import type { Suggester } from './ranking.js';
import { suggesterOf } from './ranking.js';
import { retrain } from './retrain.js';
import { changedSince, scoreOf, scoreWarnings } from './summary.js';
import { openTrainedRun, type TrainedRun } from './trained-run.js';

/** What a review needs from its models, whether it started from a run or from a folder. */
export interface Trainer {
  readonly name: string;
  readonly spec: FeatureSpec;
  readonly isMultiLabel: boolean;
  /** The labels that were known before any decision, in the order in which they get number keys. */
  readonly labels: readonly string[];
  /** The folder of the manifest and of the latest model. */
  readonly out: Store;
  /** Suggests labels with the latest model. */
  suggester(): Suggester;
  issues(labelStore: LabelStore): ReadonlyMap<number, LabelIssue>;
  status(labelStore: LabelStore): Pick<Summary, 'out' | 'score' | 'change' | 'changed' | 'warnings'>;
  /** Trains on the review's manifest, and returns the folder of the new run. */
  retrain(labelStore: LabelStore): Promise<string>;
  report(): Promise<Uint8Array>;
}

/** Retrains with a run's features and settings, and compares the result with that run. */
export class RunTrainer implements Trainer {
  readonly name: string;
  readonly spec: FeatureSpec;
  readonly isMultiLabel: boolean;
  readonly labels: readonly string[];
  private change?: ModelComparison;

  /** `latest` is the retrained run or, until there is one, the run itself. */
  constructor(
    private readonly run: TrainedRun,
    private latest: TrainedRun,
    readonly out: Store,
    private readonly files: ImageFiles,
    private readonly resources: FeatureResources,
  ) {
    this.name = basename(run.store.location);
    this.spec = requireImageModel(run.model);
    this.isMultiLabel = taskOf(run.model).isMultiLabel;
    this.labels = run.model.labels.map((label) => label.trim());
    this.change = latest === run ? undefined : compareModels(run, latest);
  }

  suggester(): Suggester {
    return suggesterOf(this.latest.model, this.resources);
  }

  issues(labelStore: LabelStore): ReadonlyMap<number, LabelIssue> {
    return labelIssuesOf(labelStore, [this.run, this.latest]);
  }

  status(labelStore: LabelStore): ReturnType<Trainer['status']> {
    const { latest, change, out } = this;
    const [changed, warnings] = [changedSince(latest, labelStore), scoreWarnings(latest, labelStore)];
    return { out: out.location, score: scoreOf(latest), change, changed, warnings };
  }

  async retrain({ manifest }: LabelStore): Promise<string> {
    await retrain(this.run.recipe, manifest, this.out, this.resources);
    this.latest = await openTrainedRun(this.out.location, this.files);
    this.change = compareModels(this.run, this.latest);
    return this.out.location;
  }

  report(): Promise<Uint8Array> {
    return this.latest.store.read(RESULTS.report);
  }
}
