import { basename } from 'node:path';
import { InputError } from '../errors.js';
import type { Prior } from '../learning/prior.js';
import type { FeatureResources } from '../local/cached-features.js';
import type { Model } from '../models/model.js';
import type { FeatureSpec } from '../networks/spec.js';
import { type PendingFile, RESULTS } from '../run/run.js';
import type { Store } from '../storage/store.js';
import type { TrainingRecipe } from '../training/recipe.js';
import type { ImageFiles } from './image-files.js';
import { type LabelIssue, labelIssuesOf } from './label-issues.js';
import type { LabelStore } from './label-store.js';
import { currentLabels } from './manifest.js';
import { type Suggester, type Suggestion, suggesterOf } from './ranking.js';
import { retrain } from './retrain.js';
import type { Trainer } from './run-trainer.js';
import { changedSince, scoreOf, scoreWarnings } from './summary.js';
import { openTrainedRun, type TrainedRun } from './trained-run.js';

export interface FolderTrainerSetup extends Pick<Trainer, 'spec' | 'labels' | 'isMultiLabel' | 'out'> {
  readonly recipe: TrainingRecipe;
  /** The zero-shot model from the class names, and the prior for training. Present when a network has a text tower. */
  readonly zeroShot?: { readonly model: Model; readonly prior: Prior };
  /** The run that an earlier review of this folder trained. */
  readonly latest?: TrainedRun;
}

/** The trainer of a review that started with no run. Until the first training, any suggestions are zero-shot. */
export class FolderTrainer implements Trainer {
  readonly name: string;
  readonly spec: FeatureSpec;
  readonly isMultiLabel: boolean;
  readonly labels: readonly string[];
  readonly out: Store;
  private readonly zeroShot: FolderTrainerSetup['zeroShot'];
  private readonly recipe: TrainingRecipe;
  private latest?: TrainedRun;

  constructor(
    setup: FolderTrainerSetup,
    private readonly files: ImageFiles,
    private readonly resources: FeatureResources,
  ) {
    this.name = basename(setup.out.location);
    this.spec = setup.spec;
    this.isMultiLabel = setup.isMultiLabel;
    this.labels = setup.labels;
    this.out = setup.out;
    this.zeroShot = setup.zeroShot;
    this.recipe = setup.recipe;
    this.latest = setup.latest;
  }

  suggester(): Suggester {
    const [byLabels, byNames] = [this.latest?.model, this.zeroShot?.model].map(
      (model) => model && suggesterOf(model, this.resources),
    );
    if (!byLabels || !byNames) return byLabels ?? byNames ?? (async (): Promise<Suggestion[]> => []);
    // If the zero-shot model suggests a class that has no label yet, its suggestion wins and is ranked most uncertain.
    const trained = new Set(this.latest?.images.flatMap(({ isTest, labels }) => (isTest ? [] : labels)));
    const isUnseen = (label: string): boolean => !trained.has(label);
    return async (files: readonly PendingFile[]): Promise<Suggestion[]> => {
      const [learnt, named] = [await byLabels(files), await byNames(files)];
      return learnt.map((suggestion, at) =>
        named[at].suggested?.some(isUnseen) ? { ...named[at], uncertainty: 1 } : suggestion,
      );
    };
  }

  issues(labelStore: LabelStore): ReadonlyMap<number, LabelIssue> {
    return labelIssuesOf(labelStore, this.latest ? [this.latest] : []);
  }

  status(labelStore: LabelStore): ReturnType<Trainer['status']> {
    const [{ latest }, out] = [this, this.out.location];
    if (!latest) return { out, changed: labelStore.rows.filter(currentLabels).length, warnings: [] };
    return {
      out,
      score: scoreOf(latest),
      changed: changedSince(latest, labelStore),
      warnings: scoreWarnings(latest, labelStore),
    };
  }

  async retrain(labelStore: LabelStore): Promise<string> {
    requireEnoughLabels(labelStore);
    await retrain(this.recipe, labelStore.manifest, this.out, this.resources);
    this.latest = await openTrainedRun(this.out.location, this.files);
    return this.out.location;
  }

  async report(): Promise<Uint8Array> {
    if (!this.latest) throw new InputError('There is no report yet. Label some images, and train.');
    return this.out.read(RESULTS.report);
  }
}

function requireEnoughLabels({ rows }: LabelStore): void {
  const labelsOn = (isTest: boolean): string[] =>
    rows.filter((row) => row.isTest === isTest && !row.problem).flatMap((row) => currentLabels(row) ?? []);
  const trained = new Set(labelsOn(false));
  if (trained.size < 2)
    throw new InputError('Training needs images of two or more classes, besides the test images. Label more.');
  if (!labelsOn(true).some((label) => trained.has(label)))
    throw new InputError(
      'The model could not be scored, since no test image has one of its labels yet. Label the test images too: they are marked (test).',
    );
}
