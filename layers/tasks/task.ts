import type { Metric } from '../contracts/requests.js';
import type { Finding, Labelled } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { Reading } from '../datasets/reading.js';
import type { Folds } from '../datasets/split.js';
import type { ConfidenceLevel } from '../learning/confidence.js';
import type { Head, HeadOutput } from '../learning/head.js';
import type { HeldOut } from '../learning/held-out.js';
import type { Loss, Targets } from '../learning/loss.js';
import type { Matrix } from '../learning/matrix.js';
import type { Regression, RegressionSettings } from '../learning/regression.js';
import type { Metrics, PicturedPrediction, RocCurve, Scores } from '../learning/scores.js';
import type { Limits } from '../networks/classifiers/rule.js';
import type { Graph } from '../networks/onnx/graph.js';
import type { Column } from '../writers/columns.js';

/** A run's training rows, in their folds, and its test rows. Every candidate uses the same split. */
export interface DataSplit {
  readonly labels: readonly string[];
  readonly train: Folds<Grouped>;
  /** Empty with `--test-fraction 0`. */
  readonly test: readonly Grouped[];
  /** Whether the user made the split. */
  readonly given: boolean;
  readonly findings: readonly Finding[];
}

/** The fields of a model that are needed to turn probabilities into labels. */
export interface Labeller {
  readonly labels: readonly string[];
  readonly head: Head;
}

/** A model's probabilities for the rows that it is scored on. */
export interface ScoredRows extends Labeller {
  /** True when there is no test set, and the probabilities come from nested cross-validation. */
  readonly isCrossValidated?: boolean;
  readonly rows: readonly Grouped[];
  readonly probabilities: Matrix<Float64Array>;
  /** Each row's own thresholds, when different multi-label models predicted the rows. @default the head's */
  readonly rowThresholds?: readonly (readonly number[] | undefined)[];
}

export interface Assessment {
  readonly scores: Scores;
  readonly curves: readonly RocCurve[];
  /** The coverage and accuracy at each level of confidence. */
  readonly confidence: readonly ConfidenceLevel[];
  readonly findings: readonly Finding[];
  /** One for each test row. */
  readonly predictions: readonly PicturedPrediction[];
  /** The worst predictions, for the report to show. */
  readonly mistakes: readonly PicturedPrediction[];
}

export interface AboutRows {
  /** What messages call the data. */
  readonly data: string;
  readonly noun: string;
  readonly layout?: Reading['layout'];
  /** Classes that a prior knows, which a single-label model has even if no training row does. */
  readonly priorLabels?: readonly string[];
}

/** How reports and messages show a task's results. */
export interface Presentation {
  /** What one of the model's outputs is called. */
  readonly labelNoun: 'class' | 'label';
  /** The metrics at the top of a report. Each has an interval. */
  readonly headlineMetrics: readonly (keyof Metrics)[];
  /** The one to show where there is room for only one. */
  readonly mainMetric: 'accuracy' | 'microF1';
  /** What `Assessment.curves` are. */
  readonly curves: 'roc' | 'precision-recall';
  readonly hasConfusionMatrix: boolean;
  /** Such as "3 classes". */
  describeLabels(count: number, noun: string): string;
  /** Such as "3 mistakes in all", from the number of rows that were predicted wrongly. */
  describeMistakes(count: number): string;
}

export interface AuditContext {
  readonly noun: string;
  readonly heldOut?: HeldOut;
  /** True when there is no test set. The split's `test` is then the training rows that the folds scored. */
  readonly isCrossValidated?: boolean;
}

/** The fields of a training recipe that say how rows are split and weighted. */
export interface TaskSettings {
  readonly seed: number;
  /** Absent when the data have their own split. */
  readonly testFraction?: number;
  /** @default 5, or 3 for many rows */
  readonly folds?: number;
  readonly classWeight?: 'balanced';
}

/** All that depends on what a model predicts. The steps and the stored model go through it, and never read a label. */
export interface Task {
  /** Whether an example has any number of labels, or exactly one. Readers and writers of labels need to know. */
  readonly isMultiLabel: boolean;
  readonly presentation: Presentation;

  /** Refuses rows that cannot be trained on, and makes the split and the folds. */
  split(rows: readonly Grouped[], settings: TaskSettings, about: AboutRows): DataSplit;
  /** Deals training rows into folds, as `split` does. */
  foldsOf(rows: readonly Grouped[], settings: TaskSettings): Folds<Grouped>;
  /** The rows that a saved model can be scored on. */
  scorable<Row extends Labelled>(labels: readonly string[], rows: readonly Row[]): { test: Row[]; findings: Finding[] };
  /** Each training row is repeated for each of its views. */
  targetsOf(rows: Pick<DataSplit, 'labels' | 'train'>, views: number, settings: TaskSettings): Targets;

  readonly loss: Loss;
  /** The label smoothing of Graft's own objective. */
  readonly smoothing: number;
  /** Adds to a calibrated head whatever else is chosen on the held-out folds, such as thresholds. */
  finishHead?(head: Head, heldOut?: HeldOut): Head;
  /** Each label's term of the objective, if that is a sum over the labels. */
  objectivesOf?(regression: Regression, position: Float64Array, settings: RegressionSettings): Promise<number[]>;

  /** One figure by which to rank candidates. */
  heldOutScore(heldOut: HeldOut, metric: Metric): number;
  assess(tested: ScoredRows): Assessment;
  /** The accuracy of the held-out folds, at this head's thresholds. */
  heldOutAccuracy(heldOut: HeldOut, head: Head): number;

  /** Findings about the data, from its labels and from the held-out predictions. */
  audit(split: DataSplit, settings: TaskSettings, context: AuditContext): Finding[];
  auditCopies(rows: readonly Grouped[], noun: string): Finding[];

  /**
   * The labels that an example should have, if a finding about its `labels` is right. Undefined if it has no opinion.
   */
  correctedLabels(finding: Finding, labels: readonly string[]): string[] | undefined;

  /** Makes a head from each label's logit, which is `rows[label] · features + bias`. */
  headFromLogits(rows: readonly Float64Array[], options: { bias: number; threshold: number }): Head;
  /** Whether a stored head has what this task needs besides its coefficients and intercepts. */
  isComplete(head: Head): boolean;
  apply(head: Head, features: Float32Array): HeadOutput;
  /** The same probabilities, in an exported graph. */
  addHead(graph: Graph, features: string, head: Head): string;
  /** How far from sure a prediction is, from 0 to 1. */
  uncertaintyOf(probability: readonly number[]): number;
  /** The column for an example's true label, or labels. */
  readonly labelColumn: Column;
  predictionColumns(labels: readonly string[]): Column[];
  predictionCells(model: Labeller, probability: ArrayLike<number>, limits?: Limits): PredictionCells;
}

export interface PredictionCells {
  readonly prediction?: string | null;
  readonly predictions?: readonly string[] | null;
  readonly probability: Readonly<Record<string, number>>;
  /** Why a label was withheld. */
  readonly reason?: string;
}

// Each of three folds is then large enough to rank strengths, at half the cost of five.
const MIN_ROWS_FOR_THREE_FOLDS = 2000;

export function foldCountFor(rows: number, { folds }: Pick<TaskSettings, 'folds'>): number {
  return folds ?? (rows < MIN_ROWS_FOR_THREE_FOLDS ? 5 : 3);
}
