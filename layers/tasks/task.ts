import type { Request } from '../contracts/requests.js';
import type { Finding, Reading } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { Folds } from '../datasets/split.js';
import type { ConfidenceLevel } from '../learning/audit/calibration.js';
import type { Head, HeadOutput } from '../learning/head.js';
import type { Loss, Targets } from '../learning/loss.js';
import type { Matrix } from '../learning/matrix.js';
import type { RocCurve, Scores } from '../learning/scores.js';
import type { HeldOut } from '../learning/validation.js';
import type { Graph } from '../networks/onnx/graph.js';
import type { Column } from '../writers/columns.js';

export interface PicturedPrediction {
  readonly origin: string;
  readonly label: string;
  readonly prediction: string;
  /** The probability given to `prediction`. */
  readonly confidence: number;
}

/** A run's examples, divided. It is the same for every candidate. */
export interface Division {
  readonly labels: readonly string[];
  readonly train: Folds<Grouped>;
  readonly test: readonly Grouped[];
  /** Whether the user made the split. */
  readonly given: boolean;
  readonly findings: readonly Finding[];
}

/** A model's answers for the test rows. */
export interface Tested {
  readonly labels: readonly string[];
  readonly rows: readonly Grouped[];
  readonly probabilities: Matrix<Float64Array>;
  /** What the folds said of the training rows, and the temperature that the model has and they have not. */
  readonly heldOut?: HeldOut;
  readonly temperature?: number;
}

export interface Assessment {
  readonly scores: Scores;
  readonly curves: readonly RocCurve[];
  readonly confidence: readonly ConfidenceLevel[];
  readonly findings: readonly Finding[];
  /** One for each test row. */
  readonly predictions: readonly PicturedPrediction[];
  isRight(row: number): boolean;
}

type Train = Request<'train'>;

/** All that depends on what a model predicts. The steps and the stored model go through it, and never read a label. */
export interface Task {
  /** Refuses rows that cannot be trained on, and makes the split and the folds. */
  divide(rows: readonly Grouped[], request: Train, about: { noun: string; layout?: Reading['layout'] }): Division;
  /** The rows that a saved model can be scored on. */
  scorable(labels: readonly string[], rows: readonly Grouped[]): Pick<Division, 'test' | 'findings'>;
  /** Each training row is repeated for each of its views. */
  targetsOf(division: Division, views: number, request: Train): Targets;

  readonly loss: Loss;
  /** What to divide a head's margins by so that its probabilities can be believed. */
  calibrate(heldOut: HeldOut): number;
  tempered(heldOut: HeldOut, temperature: number): HeldOut;

  /** One figure by which to rank candidates. */
  heldOutScore(heldOut: HeldOut, metric: Train['metric']): number;
  assess(tested: Tested): Assessment;

  /** What the labels, and the folds' view of them, say about the data. */
  audit(division: Division, request: Train, about: { noun: string; heldOut?: HeldOut }): Finding[];
  auditCopies(rows: readonly Grouped[], noun: string): Finding[];

  apply(head: Head, features: Float32Array): HeadOutput;
  /** The same probabilities, in an exported graph. */
  addHead(graph: Graph, features: string, head: Head): string;
  predictionColumns(labels: readonly string[]): Column[];
  predictionCells(labels: readonly string[], probability: ArrayLike<number>): PredictionCells;
}

export interface PredictionCells {
  readonly prediction: string;
  readonly probability: Readonly<Record<string, number>>;
}
