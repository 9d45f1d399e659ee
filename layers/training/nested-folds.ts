import { reportingProgress } from '../contracts/events.js';
import { countClasses } from '../datasets/classes.js';
import { type Matrix, meansOfBlocks, rowOf } from '../learning/matrix.js';
import { tooFewForFolds } from '../tasks/no-test-set.js';
import type { DataSplit } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import { fitHead } from './fit.js';
import { chooseCandidate, type ModelSelection } from './model-selection.js';
import { weighGroups } from './network-weights.js';
import { withTrainingSet } from './training-set.js';

/** For each row in the folds, in their order, the prediction of a model that was made without its fold. */
export interface OutOfFold {
  readonly probabilities: Matrix<Float64Array>;
  /** Each row's fold, counted from 0. */
  readonly foldOf: readonly number[];
  /** The thresholds of each fold's model. Only multi-label models have any. */
  readonly thresholds: readonly (readonly number[] | undefined)[];
}

interface FoldPredictions {
  readonly probabilities: readonly (readonly number[])[];
  readonly thresholds?: readonly number[];
}

/**
 * Nested cross-validation. Each fold is the test set of a whole training on the other rows, which chooses its own
 * candidate, weights, regParam, temperature and thresholds. So no choice can flatter the scores.
 */
export function predictOutOfFold(selection: ModelSelection): Promise<OutOfFold> {
  const { labels, train } = selection.split;
  return reportingProgress('Scoring', train.ranges.length, selection.run.notify, async (step) => {
    const folds: FoldPredictions[] = [];
    for (const fold of train.ranges.keys()) {
      folds.push(await trainAndPredict(selectionWithout(fold, selection), labels));
      step();
    }
    const rows = folds.flatMap(({ probabilities }) => probabilities);
    return {
      probabilities: { rows: rows.length, columns: labels.length, values: Float64Array.from(rows.flat()) },
      foldOf: folds.flatMap(({ probabilities }, fold) => probabilities.map(() => fold)),
      thresholds: folds.map(({ thresholds }) => thresholds),
    };
  });
}

function selectionWithout(fold: number, selection: ModelSelection): ModelSelection {
  const { run, request, examples } = selection;
  const { rows, ranges } = selection.split.train;
  const [start, end] = ranges[fold];
  const others = [...rows.slice(0, start), ...rows.slice(end)];
  const labels = countClasses(others).map(({ label }) => label);
  if (labels.length < 2) throw tooFewForFolds(request.data, examples.noun);
  const train = taskOf(examples).foldsOf(others, request);
  const split: DataSplit = { labels, train, test: rows.slice(start, end), given: false, findings: [] };
  // The folds share one progress bar, so a fold's own events are dropped. Each is still a chance to abort.
  return { ...selection, split, outerFold: fold, run: { ...run, notify: (): void => run.signal?.throwIfAborted() } };
}

/** The predictions are in the order of `allLabels`. A label that the training rows lack is never given. */
async function trainAndPredict(selection: ModelSelection, allLabels: readonly string[]): Promise<FoldPredictions> {
  const { run, request, examples, split } = selection;
  const task = taskOf(examples);
  const places = allLabels.map((label) => split.labels.indexOf(label));
  const { candidate } = await chooseCandidate(selection);
  const weighted = await weighGroups(examples, split, candidate.spec, request);
  return withTrainingSet(examples, split, weighted, request, split.test, async (trainingSet) => {
    const { head } = await fitHead(task, trainingSet.folded, candidate, request, run.notify);
    const features = meansOfBlocks(trainingSet.extraFeatures, trainingSet.folded.views);
    const probabilities = split.test.map((_, row) => {
      const { probability } = task.apply(head, rowOf(features, row));
      return places.map((place) => probability[place] ?? 0);
    });
    return {
      probabilities,
      thresholds: head.thresholds && places.map((place) => head.thresholds?.[place] ?? 1),
    };
  });
}
