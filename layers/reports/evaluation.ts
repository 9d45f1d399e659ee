import type { Comparison } from '../comparison/compare.js';
import type { Finding } from '../datasets/dataset.js';
import type { Reading } from '../datasets/reading.js';
import type { ConfidenceLevel } from '../learning/confidence.js';
import type { Scores } from '../learning/scores.js';
import type { Training } from '../models/training.js';
import type { Preset } from '../networks/presets.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { TaskName } from '../tasks/tasks.js';
import type { Featurizing } from '../training/examples.js';
import type { Leaderboard } from '../training/model-selection.js';
import type { NetworkScore } from '../training/network-scores.js';
import type { TrainingRecipe } from '../training/recipe.js';
import type { CascadeOutcome } from './cascade-outcome.js';
import type { LearningCurve } from './learning-advice.js';
import type { RuleOutcome } from './rule-outcome.js';

export const EVALUATION_FORMAT = 1;

/** The content of `evaluation.json`. */
export interface Evaluation extends Scores {
  readonly formatVersion: number;
  /** The release that made the run. Absent before 0.2.0. */
  readonly graftVersion?: string;
  /** Absent when the model was trained on the user's own features. */
  readonly networks?: FeatureSpec;
  /** The images that were scored or split, as the user named them. */
  readonly data: string;
  readonly labels: readonly string[];
  /** `train` is 0 when a saved model was evaluated, and `test` is 0 when the scores are `crossValidated`. */
  readonly counts: { readonly train: number; readonly test: number; readonly skipped: number };
  /**
   * Present when there was no test set. The scores are then from nested cross-validation: each of `scored` training
   * rows was predicted by a model that was made without its fold.
   */
  readonly crossValidated?: { readonly folds: number; readonly scored: number };
  /** Files among the data that are not images, and were passed over. */
  readonly otherFiles: number;
  /** How the model was fitted, also when a saved model was evaluated. */
  readonly training: Training;
  /** Absent when the features came from a table. */
  readonly featurizing?: Featurizing;
  /** Present when more than one candidate was tried. */
  readonly leaderboard?: Leaderboard;
  readonly learningCurve?: LearningCurve;
  /** The coverage and accuracy at each level of confidence, on the rows that `confidenceFrom` names. */
  readonly confidence: readonly ConfidenceLevel[];
  readonly findings: readonly Finding[];
  readonly reading?: Reading;
  /** The test set or, with none, the folds of nested cross-validation. @default 'test' */
  readonly confidenceFrom?: 'folds' | 'test';
  /** @default 'single-label' */
  readonly task?: TaskName;
  /** Present when Graft chose the networks. */
  readonly preset?: Preset;
  /** Present when the training rows chose the weights of several networks. */
  readonly networkScores?: readonly NetworkScore[];
  /** Present when some test rows are not new to the model: the number of the others and, if there are any, their scores. */
  readonly withoutLeakage?: { readonly count: number } & Partial<Pick<Scores, 'metrics' | 'intervals'>>;
  /** All that decided the model, apart from the rows. Absent when a saved model was evaluated. */
  readonly recipe?: TrainingRecipe;
  /** The id of the model's version. Absent from the runs of earlier releases. */
  readonly version?: string;
  /** Present when the model was compared with another. */
  readonly baseline?: Comparison;
  /** Present when the model has a rule for precision or recall. The other scores are those without it. */
  readonly rule?: RuleOutcome;
  /** Present when the networks of a training could form a cascade. */
  readonly cascade?: CascadeOutcome;
}
