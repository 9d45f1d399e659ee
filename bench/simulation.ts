/** Trains on made-up tables of features, where any number of fresh rows can say what is true of each model. */

import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sum } from '../layers/collections.js';
import { train } from '../layers/index.js';
import { applyHead } from '../layers/learning/head.js';
import { wilsonInterval } from '../layers/learning/intervals.js';
import { argmax, dot } from '../layers/learning/matrix.js';
import { loadModel } from '../layers/models/model.js';
import { randomNormal, randomUniform } from '../layers/random.js';

export interface Scenario {
  /** Each class's share of the rows. */
  readonly shares: readonly number[];
  /** The rows of one subject are much alike. */
  readonly rowsPerSubject: number;
  /** The share of subjects whose label is another class's. */
  readonly wrongLabels: number;
  /**
   * How Graft learns of the subjects: from `--group-column`, from a split that keeps them apart, from a column of ids
   * with no flag, or from their features alone.
   */
  readonly groupedBy?: 'flag' | 'split' | 'column' | 'twins';
}

const EVEN: readonly number[] = [1 / 3, 1 / 3, 1 / 3];
const UNEVEN: readonly number[] = [0.8, 0.12, 0.08];

export const SCENARIOS: Readonly<Record<string, Scenario>> = {
  plain: { shares: EVEN, rowsPerSubject: 1, wrongLabels: 0 },
  imbalance: { shares: UNEVEN, rowsPerSubject: 1, wrongLabels: 0 },
  'wrong labels': { shares: EVEN, rowsPerSubject: 1, wrongLabels: 0.1 },
  groups: { shares: EVEN, rowsPerSubject: 4, wrongLabels: 0, groupedBy: 'flag' },
  'groups in a given split': { shares: EVEN, rowsPerSubject: 4, wrongLabels: 0, groupedBy: 'split' },
  'a column of ids': { shares: EVEN, rowsPerSubject: 5, wrongLabels: 0.3, groupedBy: 'column' },
  twins: { shares: EVEN, rowsPerSubject: 5, wrongLabels: 0.3, groupedBy: 'twins' },
  'all at once': { shares: UNEVEN, rowsPerSubject: 4, wrongLabels: 0.1, groupedBy: 'flag' },
};

/** What one run said, set against the truth. */
export interface Verdict {
  readonly intervalCovers: boolean;
  readonly hasLeakage: boolean;
  readonly foldsDisagree: boolean;
  /** For each row of the confidence table that has examples, whether its accuracy is within sampling error. */
  readonly levelsHold: readonly boolean[];
}

interface Example {
  readonly subject: number;
  readonly label: number;
  readonly features: Float32Array;
}

const ROWS = 400;
const FRESH_ROWS = 4000;
// As wide as the search for near twins needs. Like a network's, the features are mixtures of far fewer factors.
const FEATURES = 256;
const FACTORS = 32;
const CLASS_DISTANCE = 0.4;
const VARIATION_WITHIN_SUBJECT = 0.4;
const FEATURE_NOISE = 0.5;

export async function simulate(
  scenario: Scenario,
  seed: number,
  folder: string,
  autoGroup: boolean = true,
): Promise<Verdict> {
  const draw = populationOf(scenario, seed);
  const data = join(folder, 'table.csv');
  const out = join(folder, 'run');
  await writeFile(data, tableOf(draw(ROWS), scenario));
  const groupColumn = scenario.groupedBy === 'flag' ? 'patient_id' : undefined;
  const { intervals, confidence, confidenceFrom, counts, findings } = await train({
    data,
    out,
    seed,
    groupColumn,
    autoGroup,
  });

  const { head } = await loadModel(out);
  // Otherwise the next run would be a new version of this one, and be compared with it.
  await rm(out, { recursive: true });
  const fresh = draw(FRESH_ROWS).map(({ features, label }) => {
    const { probability } = applyHead(head, features);
    return { confidence: probability[argmax(probability)], isRight: argmax(probability) === label };
  });
  const accuracyFrom = (threshold: number): number => {
    const sure = fresh.filter((row) => row.confidence >= threshold);
    return sure.filter(({ isRight }) => isRight).length / sure.length;
  };
  const subjects = (confidenceFrom === 'folds' ? counts.train : counts.test) / scenario.rowsPerSubject;
  return {
    intervalCovers: isWithin(accuracyFrom(0), intervals.accuracy),
    hasLeakage: findings.some(({ kind }) => kind === 'leakage'),
    foldsDisagree: findings.some(({ kind }) => kind === 'folds-disagree'),
    levelsHold: confidence.flatMap(({ threshold, coverage, accuracy }) =>
      accuracy === undefined || Number.isNaN(accuracyFrom(threshold))
        ? []
        : isWithin(accuracyFrom(threshold), wilsonInterval(accuracy, coverage * subjects)),
    ),
  };
}

/** The share of runs, or of the confidence tables' rows, for which each statement held. */
export function summarize(verdicts: readonly Verdict[]): Record<keyof Verdict, number> {
  const shareOf = (values: readonly boolean[]): number => sum(values.map(Number)) / values.length;
  return {
    intervalCovers: shareOf(verdicts.map(({ intervalCovers }) => intervalCovers)),
    levelsHold: shareOf(verdicts.flatMap(({ levelsHold }) => levelsHold)),
    hasLeakage: shareOf(verdicts.map(({ hasLeakage }) => hasLeakage)),
    foldsDisagree: shareOf(verdicts.map(({ foldsDisagree }) => foldsDisagree)),
  };
}

function isWithin(value: number, [low, high]: readonly number[]): boolean {
  return low <= value && value <= high;
}

/** A function that draws rows of new subjects. */
function populationOf({ shares, rowsPerSubject, wrongLabels }: Scenario, seed: number): (rows: number) => Example[] {
  const uniform = randomUniform(seed);
  const normal = randomNormal(-seed);
  const vector = (length: number, deviation: number): Float64Array =>
    new Float64Array(length).map(() => deviation * normal());
  const centres = shares.map(() => vector(FACTORS, CLASS_DISTANCE));
  const mixtures = Array.from({ length: FEATURES }, () => vector(FACTORS, FACTORS ** -0.5));
  const drawSubject = (subject: number): Example[] => {
    const share = uniform();
    const truth = shares.findIndex((_, at) => share < sum(shares.slice(0, at + 1)));
    const shift = uniform() < wrongLabels ? 1 + Math.floor(uniform() * (shares.length - 1)) : 0;
    const own = centres[truth].map((centre) => centre + normal());
    return Array.from({ length: rowsPerSubject }, () => {
      const factors = own.map((value) => value + VARIATION_WITHIN_SUBJECT * normal());
      const features = new Float32Array(FEATURES);
      for (let at = 0; at < FEATURES; at++) features[at] = FEATURE_NOISE * normal() + dot(mixtures[at], factors);
      return { subject, label: (truth + shift) % shares.length, features };
    });
  };
  return (rows: number): Example[] => [...Array(rows / rowsPerSubject).keys()].flatMap(drawSubject);
}

function tableOf(examples: readonly Example[], { groupedBy }: Scenario): string {
  const hasSplit = groupedBy === 'split';
  const hasIds = groupedBy !== 'twins';
  const lines = examples.map(({ subject, label, features }) => [
    `c${label}`,
    ...(hasIds ? [subject] : []),
    ...(hasSplit ? [subject % 5 === 0 ? 'test' : 'train'] : []),
    ...Array.from(features, (value) => value.toFixed(4)),
  ]);
  const names = Array.from({ length: FEATURES }, (_, at) => `f${at}`);
  return [['label', ...(hasIds ? ['patient_id'] : []), ...(hasSplit ? ['split'] : []), ...names], ...lines].join('\n');
}
