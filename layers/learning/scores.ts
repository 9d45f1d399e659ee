export interface Metrics {
  readonly accuracy: number;
  /** Weighted by class size, as in Spark. */
  readonly f1: number;
  readonly weightedPrecision: number;
  readonly weightedRecall: number;
  readonly macroF1: number;
  readonly logLoss: number;
  /** With two classes, both among the test rows. The second label is the positive one, as in Spark. */
  readonly areaUnderROC?: number;
  readonly areaUnderPR?: number;
  /** With more than two classes, two or more among the test rows. */
  readonly macroRocAuc?: number;
  readonly macroRocAucOfHardLabels?: number;
  /** With several labels for an image. `accuracy` is then `subsetAccuracy`, and `logLoss` a mean over the labels. */
  readonly meanAveragePrecision?: number;
  readonly microF1?: number;
  readonly subsetAccuracy?: number;
  readonly hammingLoss?: number;
}

export type Interval = readonly [low: number, high: number];

export interface ClassScore {
  readonly label: string;
  readonly precision: number;
  readonly recall: number;
  readonly f1: number;
  /** The number of test rows. At 0, the other figures are 0 and mean nothing. */
  readonly support: number;
  /** With two classes, both among the test rows: the area with this class as the positive one. */
  readonly areaUnderPR?: number;
  /** With several labels for an image. */
  readonly averagePrecision?: number;
  readonly threshold?: number;
}

export interface Scores {
  readonly metrics: Metrics;
  /** 95% intervals: Wilson's for accuracy, a bootstrap for the others. A group of rows counts as one. */
  readonly intervals: Readonly<
    Record<'accuracy' | 'f1' | 'macroF1' | 'logLoss', Interval> &
      Partial<Record<'meanAveragePrecision' | 'microF1', Interval>>
  >;
  /** Rows are true labels, columns are predictions. Empty with several labels for an image. */
  readonly confusion: readonly (readonly number[])[];
  readonly perClass: readonly ClassScore[];
  /** The class that `metrics.areaUnderPR` is for. */
  readonly positiveLabel?: string;
}

/**
 * One class against the rest. With several labels for an image, recall against precision, and the average precision.
 */
export interface RocCurve {
  readonly label: string;
  readonly area: number;
  /** From (0, 0) to (1, 1), thinned for drawing. */
  readonly points: readonly (readonly [falsePositiveRate: number, truePositiveRate: number])[];
}

/** The labels that a row has and was not given, and the reverse. */
export interface LabelErrors {
  readonly missed: readonly string[];
  readonly added: readonly string[];
}

export interface PicturedPrediction {
  readonly origin: string;
  readonly label: string;
  readonly prediction: string;
  /** The probability given to `prediction`. */
  readonly confidence: number;
  /** Only with several labels for an image. */
  readonly errors?: LabelErrors;
  /** Only for a multi-label mistake: the label that is wrong. `confidence` is then that label's probability. */
  readonly about?: { readonly label: string };
}
