import { sum } from '../collections.js';
import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import { type Familiarity, fitFamiliarity } from '../learning/familiarity.js';
import type { RowRange } from '../learning/loss-kernel.js';
import { argmax, emptyMatrix, type Matrix, rowOf } from '../learning/matrix.js';
import type { FoldedRegression } from '../learning/validation.js';
import { layoutOf } from '../networks/layout.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { WeightedSpec } from './network-weights.js';
import type { TrainingSet } from './training-set.js';

const MAX_ROWS = 1500;
// Tukey's fence for values that are far out, in interquartile ranges.
const FAR_OUT = 3;
const MAX_OUTLIERS = 100;

export interface TrainingSummary {
  readonly familiarity?: Familiarity;
  readonly findings: Finding[];
}

/** Fits the familiarity measure on the training images, and reports the outliers among them. */
export async function summarizeTraining(
  { folded, columns }: TrainingSet,
  rows: readonly Grouped[],
  spec: FeatureSpec,
  weights?: WeightedSpec['weights'],
): Promise<TrainingSummary> {
  // Only one network is used: the first, or the one whose first group of features has the most weight.
  const network = weights ? argmax(weights.map(([first]) => first)) : 0;
  const before = columns?.networks.slice(0, network) ?? [];
  const { semantic } = layoutOf(
    spec[network],
    columns?.networks[network].width ?? folded.regression.rows.features.columns,
  );
  const { length, squares } = semantic;
  const start = sum(before.flatMap(({ groups }) => groups)) + semantic.start;
  // A fold is shuffled, so its first rows are a fair sample of it.
  const share = Math.min(MAX_ROWS / folded.examples, 1);
  const samples = [...folded.folds, [folded.folds.at(-1)?.[1] ?? 0, folded.examples]].map(([first, last]) =>
    Array.from({ length: Math.ceil((last - first) * share) }, (_, at) => first + at),
  );
  const chosen = samples.flat();
  const folds = samples.slice(0, -1).map(({ length }, fold): RowRange => {
    const first = samples.slice(0, fold).flat().length;
    return [first, first + length];
  });
  const summary = await fitFamiliarity(originalFeatures(folded, chosen, start, start + length), folds, {
    start,
    squares,
  });
  if (!summary) return { findings: [] };

  const { familiarity, heldOut } = summary;
  const sorted = heldOut.toSorted((a, b) => a - b);
  const [lower, upper] = [0.25, 0.75].map((quantile) => sorted[Math.floor(quantile * sorted.length)]);
  const fence = lower - FAR_OUT * (upper - lower);
  const outliers = [...heldOut.keys()].filter((at) => heldOut[at] < fence).sort((a, b) => heldOut[a] - heldOut[b]);
  const findings = outliers.slice(0, MAX_OUTLIERS).map((at): Finding => {
    const { origin, label } = rows[chosen[at]];
    return { kind: 'outlier', message: `Labelled "${label}", and unlike the other images.`, origins: [origin], label };
  });
  return {
    // A model is given all of each network's features, and the head may have been fitted on fewer.
    familiarity: { ...familiarity, start: sum(before.map(({ width }) => width)) + semantic.start },
    findings,
  };
}

/** Columns `start` to `end` of some examples, as the mean of their views, converted back from standardised units. */
function originalFeatures(
  { regression, views }: FoldedRegression,
  examples: readonly number[],
  start: number,
  end: number,
): Matrix {
  const { scaling } = regression.rows.features;
  const [means, factors] = [scaling.means, scaling.factors].map((all) => all.subarray(start, end));
  const steps = factors.map((factor) => (factor > 0 ? 1 / (factor * views) : 0));
  const features = emptyMatrix(examples.length, end - start);
  for (const [place, example] of examples.entries()) {
    const values = rowOf(features, place);
    values.set(means);
    for (let view = 0; view < views; view++) {
      const standardised = rowOf(regression.rows.features, example * views + view).subarray(start, end);
      for (let at = 0; at < values.length; at++) values[at] += standardised[at] * steps[at];
    }
  }
  return features;
}
