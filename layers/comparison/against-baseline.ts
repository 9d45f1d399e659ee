import { spread } from '../collections.js';
import type { Grouped } from '../datasets/groups.js';
import { labelsOf } from '../datasets/label-sets.js';
import { familiarityScorer } from '../learning/familiarity.js';
import { rowOf } from '../learning/matrix.js';
import { type Model, versionOf } from '../models/model.js';
import { putForward } from '../networks/classifiers/rule.js';
import { identityOf } from '../networks/spec.js';
import type { Labeller } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import type { FeatureSource } from '../training/examples.js';
import { applyModel, type PredictedRows, predictRows } from '../training/predict-rows.js';
import { type Acquaintance, type Baseline, knowsItsTraining } from './baseline.js';
import {
  type Comparison,
  findWorseClasses,
  isBroken,
  isFixed,
  judge,
  type LeftOut,
  type PairedRow,
} from './compare.js';

/** A baseline, with what is needed to run it on a run's test rows. */
export interface Rival {
  readonly baseline: Baseline;
  readonly source: FeatureSource;
  /** For each of the source's rows. */
  readonly met: readonly Acquaintance[];
}

/** The model that is compared, and its answers. */
export interface Contender extends Partial<Pick<PredictedRows, 'features'>> {
  readonly model: Model;
  readonly test: readonly Grouped[];
  /** The indices of the test rows that are new to it. */
  readonly unleaked: readonly number[];
  labelsGiven(row: number): readonly string[];
}

export interface Compared {
  readonly comparison: Comparison;
  /** Some of the rows that were fixed and broken, for the report to show. */
  readonly changes?: Readonly<Record<'fixed' | 'broken', readonly PairedRow[]>>;
}

const CHANGES_SHOWN = 12;

/** The labels that a model gives for these probabilities. Models are compared without their rules. */
export function decideLabels({ labels, head }: Labeller, probability: ArrayLike<number>): readonly string[] {
  return putForward({ thresholds: head.thresholds }, probability).map((at) => labels[at]);
}

/** Scores the baseline on the test rows that are fair to both models, and compares the two. */
export async function compareWithBaseline(rival: Rival, contender: Contender): Promise<Compared> {
  const { model: before } = rival.baseline;
  const { model: after } = contender;
  const { fair, leftOut } = findFairRows(rival, contender);
  const unscored = {
    version: versionOf(before),
    lostClasses: before.labels.filter((label) => !after.labels.includes(label)),
    addedClasses: after.labels.filter((label) => !before.labels.includes(label)),
    ...{ worseClasses: [], fixed: 0, broken: 0, leftOut },
  };
  const obstacle = findObstacle(rival, after, fair);
  if (obstacle) return { comparison: { ...unscored, caveat: obstacle } };

  const judged = judge(await pairRows(rival, contender, fair));
  if (!judged) return { comparison: { ...unscored, caveat: 'the whole test set leaked from the training set' } };
  const { judgement, rows, leftOut: doubted, disputed } = judged;
  const fixed = rows.filter(isFixed);
  const broken = rows.filter(isBroken);
  const isFair = knowsItsTraining(before) || rival.baseline.testedOrigins.length > 0;
  const comparison = {
    ...unscored,
    ...judgement,
    worseClasses: findWorseClasses(rows),
    fixed: fixed.length,
    broken: broken.length,
    leftOut: [...leftOut, ...doubted],
    disputed,
    caveat: isFair ? undefined : 'the baseline does not record what it was trained on, so its score may be too high',
  };
  return { comparison, changes: { fixed: spread(fixed, CHANGES_SHOWN), broken: spread(broken, CHANGES_SHOWN) } };
}

function takeSameFeatures(a: Model, b: Model): boolean {
  const describe = ({ features = [], columns, head }: Model): string =>
    JSON.stringify([identityOf(features), columns, head.coefficients[0].length]);
  return describe(a) === describe(b);
}

function findObstacle({ baseline, source }: Rival, model: Model, fair: readonly number[]): string | undefined {
  if (baseline.obstacle) return baseline.obstacle;
  if (source.featureOrigin && !takeSameFeatures(baseline.model, model))
    return 'the baseline takes other features than this table has';
  return fair.length === 0 ? `no ${source.noun} is a fair test of both models` : undefined;
}

function findFairRows({ baseline, source, met }: Rival, { test }: Contender): { fair: number[]; leftOut: LeftOut[] } {
  const { model, testedOrigins } = baseline;
  const { isMultiLabel } = taskOf(model);
  const trainedGroups = new Set(
    [...source.rows, ...test].flatMap(({ place, group }) => (met[place].wasTrained ? group : [])),
  );
  const reasons: Readonly<Record<string, (row: Grouped) => boolean>> = {
    'that the baseline was trained on, with their copies and groups': ({ group }) => trainedGroups.has(group),
    'that the baseline may have been trained on, since its run lists only its test set': ({ place }) =>
      !knowsItsTraining(model) && testedOrigins.length > 0 && !met[place].wasTested,
    'of classes that the baseline does not have': (row) =>
      !isMultiLabel && !labelsOf(row).some((label) => model.labels.includes(label)),
  };
  let fair = [...test.keys()];
  const leftOut: LeftOut[] = [];
  for (const [reason, applies] of Object.entries(reasons)) {
    const kept = fair.filter((at) => !applies(test[at]));
    if (kept.length < fair.length) leftOut.push({ count: fair.length - kept.length, reason });
    fair = kept;
  }
  return { fair, leftOut };
}

async function pairRows(
  { baseline, source, met }: Rival,
  contender: Contender,
  fair: readonly number[],
): Promise<PairedRow[]> {
  const { model } = baseline;
  const { features, probabilities } =
    contender.features && takeSameFeatures(model, contender.model)
      ? applyModel(model, contender.features)
      : await predictRows(model, source, contender.test);
  const scoreFamiliarity = model.familiarity && familiarityScorer(model.familiarity);
  // A label that the baseline lacks cannot count against it. For a single label, giving one is simply a wrong answer.
  const shared = (labels: readonly string[]): string[] => labels.filter((label) => model.labels.includes(label));
  const unleaked = new Set(contender.unleaked);
  return fair.map((at) => {
    const row = contender.test[at];
    const probability = rowOf(probabilities, at);
    const given = contender.labelsGiven(at);
    const isFamiliar = !scoreFamiliarity?.(rowOf(features, at)).unfamiliar;
    return {
      origin: row.origin,
      group: row.group,
      labels: shared(labelsOf(row)),
      before: decideLabels(model, probability),
      after: taskOf(contender.model).isMultiLabel ? shared(given) : given,
      isEstablished: met[row.place].isEstablished,
      isLeaked: !unleaked.has(at),
      doubt: isFamiliar ? taskOf(model).uncertaintyOf([...probability]) : undefined,
    };
  });
}
