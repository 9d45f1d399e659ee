import { compareFoldsWithTest } from '../audit/folds-check.js';
import { describeLeaks, findUnleaked, type Leak } from '../audit/leakage.js';
import type { MeasuredCurve } from '../audit/learning-curve.js';
import { compareText, groupBy } from '../collections.js';
import { compareWithBaseline, decideLabels, type Rival } from '../comparison/against-baseline.js';
import type { Finding, SkippedFile } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import { labelsOf } from '../datasets/label-sets.js';
import type { HeldOut } from '../learning/held-out.js';
import { rowOf, selectRows } from '../learning/matrix.js';
import type { PicturedPrediction } from '../learning/scores.js';
import { type Model, versionOf } from '../models/model.js';
import { type Decided, decide } from '../networks/classifiers/rule.js';
import { GRAFT_VERSION } from '../release.js';
import { measureCascade } from '../reports/cascade-outcome.js';
import { EVALUATION_FORMAT, type Evaluation } from '../reports/evaluation.js';
import { withAdvice } from '../reports/learning-advice.js';
import type { ReportData } from '../reports/report-data.js';
import { measureRule, ruleFindings } from '../reports/rule-outcome.js';
import { writeJson } from '../storage/store.js';
import type { Assessment, Labeller } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import type { CascadeTrial } from '../training/fit-cascade.js';
import type { OutOfFold } from '../training/nested-folds.js';
import type { PredictedRows } from '../training/predict-rows.js';
import { textColumns } from '../writers/columns.js';
import { writeRows } from '../writers/row-file.js';
import { RESULTS, type Run, WORK } from './run.js';

export interface ScoringInput
  extends Pick<Evaluation, 'leaderboard' | 'reading' | 'recipe' | 'networkScores' | 'featurizing'> {
  readonly data: string;
  readonly trainCount: number;
  readonly test: readonly Grouped[];
  readonly leaks: readonly Leak[];
  readonly noun: string;
  /** The folds that chose the model's settings, to compare with a test set. */
  readonly folds?: {
    /** The held-out predictions for the training rows, at the model's temperature. */
    readonly heldOut: HeldOut;
    /** For each group, the indices of its rows in `heldOut`. */
    readonly groups: readonly (readonly number[])[];
  };
  readonly curve?: MeasuredCurve;
  readonly cascade?: CascadeTrial;
  /** With no test set, `test` is the rows in the folds, and the predictions are those of nested cross-validation. */
  readonly predicted: PredictedRows | OutOfFold;
  readonly rival?: Rival;
  readonly skipped: readonly SkippedFile[];
  readonly otherFiles: number;
  readonly findings: readonly Finding[];
}

const PICTURES = 24;

/** Scores a model on the test rows, and leaves the predictions and scores for the report step. */
export async function saveScores(run: Run, model: Model, set: ScoringInput): Promise<void> {
  const { labels } = model;
  const task = taskOf(model);
  const { test: rows, folds, noun, predicted } = set;
  const { probabilities } = predicted;
  const outOfFold = 'foldOf' in predicted ? predicted : undefined;
  const rowThresholds = outOfFold?.foldOf.map((fold) => outOfFold.deciders[fold].thresholds);
  const assess = (places: readonly number[]): Assessment =>
    task.assess({
      ...model,
      rows: places.map((place) => rows[place]),
      probabilities: selectRows(probabilities, places),
      rowThresholds: rowThresholds && places.map((place) => rowThresholds[place]),
      isCrossValidated: outOfFold !== undefined,
    });
  const assessed = assess([...rows.keys()]);
  const { scores, curves, predictions, mistakes } = assessed;
  const unleaked = findUnleaked(set.leaks, set.findings, rows);
  const withoutLeakage = unleaked.length < rows.length ? scoreUnleaked(unleaked, assess) : undefined;
  const rest = withoutLeakage && { count: withoutLeakage.count, accuracy: withoutLeakage.metrics?.accuracy };
  const disagreements = folds
    ? compareFoldsWithTest(task.heldOutAccuracy(folds.heldOut, model.head), folds.groups, scores, noun)
    : [];
  const labellerOf = (row: number): Labeller =>
    outOfFold ? { labels, head: { ...model.head, ...outOfFold.deciders[outOfFold.foldOf[row]] } } : model;
  const decideRow = (_: unknown, row: number): Decided => decide(labellerOf(row).head, rowOf(probabilities, row));
  const rule = model.head.rule && measureRule(labels, model.head.rule, rows, rows.map(decideRow));
  const findings = [
    ...ruleFindings(rule),
    ...set.findings,
    ...assessed.findings,
    ...describeLeaks(set.leaks, rows, rest),
    ...disagreements,
  ];
  const labelsGiven = (row: number): readonly string[] => decideLabels(labellerOf(row), rowOf(probabilities, row));
  const compared =
    set.rival && (await compareWithBaseline(set.rival, { ...predicted, model, test: rows, unleaked, labelsGiven }));
  const passedOn = model.cascade && 'passedOn' in predicted ? predicted.passedOn / rows.length : undefined;
  const evaluation: Evaluation = {
    formatVersion: EVALUATION_FORMAT,
    graftVersion: GRAFT_VERSION,
    data: set.data,
    labels,
    counts: { train: set.trainCount, test: outOfFold ? 0 : rows.length, skipped: set.skipped.length },
    crossValidated: outOfFold && { folds: outOfFold.deciders.length, scored: rows.length },
    otherFiles: set.otherFiles,
    ...scores,
    training: model.training,
    networks: model.features,
    featurizing: set.featurizing,
    leaderboard: set.leaderboard,
    learningCurve: set.curve && withAdvice(set.curve, findings, noun),
    confidence: assessed.confidence,
    findings,
    reading: set.reading,
    confidenceFrom: outOfFold ? 'folds' : 'test',
    task: model.task,
    preset: set.recipe?.preset,
    networkScores: set.networkScores,
    withoutLeakage,
    recipe: set.recipe,
    version: versionOf(model),
    baseline: compared?.comparison,
    rule,
    cascade: set.cascade && measureCascade(set.cascade, set.recipe?.cascade === true, passedOn),
  };
  const scored: ReportData = {
    evaluation,
    curves,
    skipped: set.skipped,
    samples: sample(predictions),
    mistakes,
    changes: compared?.changes,
  };
  function* predictionRows(): Iterable<object> {
    for (const row of [...rows.keys()].sort((a, b) => compareText(rows[a].origin, rows[b].origin)))
      yield {
        ...predictions[row],
        labels: labelsOf(rows[row]),
        ...task.predictionCells(labellerOf(row), rowOf(probabilities, row)),
        fold: outOfFold && outOfFold.foldOf[row] + 1,
      };
  }
  const columns = [...textColumns('origin'), task.labelColumn, ...task.predictionColumns(labels)];
  if (outOfFold) columns.push({ name: 'fold', type: 'integer' });
  if (rule) columns.push(...textColumns('reason'));
  await writeRows(run.work.locate(RESULTS.predictions), { columns }, predictionRows());
  await writeJson(run.work, WORK.scored, scored);
}

function scoreUnleaked(
  places: readonly number[],
  assess: (places: readonly number[]) => Assessment,
): Evaluation['withoutLeakage'] {
  if (places.length === 0) return { count: 0 };
  const { metrics, intervals } = assess(places).scores;
  return { count: places.length, metrics, intervals };
}

// One from each class in turn, right or wrong.
function sample(predictions: readonly PicturedPrediction[]): PicturedPrediction[] {
  const classes = [...groupBy(predictions, (each) => each.label).values()];
  const rounds = Array.from({ length: PICTURES }, (_, round) => classes.flatMap((members) => members[round] ?? []));
  return rounds.flat().slice(0, PICTURES);
}
