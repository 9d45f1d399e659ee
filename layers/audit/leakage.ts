import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { Folds } from '../datasets/split.js';
import { findSubjectKeys, formatGroupFlag, idReader, isColumnKey } from '../datasets/subject-ids.js';
import { counted, grouped } from '../wording.js';
import { findTwinsAcross, type TwinIndex, type TwinPair } from './twins.js';

/** Test rows that are not new to the model. */
export interface Leak extends Pick<Finding, 'cause' | 'twins'> {
  /** Their indices among the test rows. */
  readonly leaked: readonly number[];
  readonly problem: string;
  readonly fix: string;
}

export interface ScoredSplit {
  readonly train: readonly Grouped[];
  readonly test: readonly Grouped[];
  readonly noun: string;
  /** Whether the user made the split. */
  readonly given: boolean;
  /** With no test set, `test` is the start of `train`, and each of these folds was tested against all other rows. */
  readonly folds?: Folds<Grouped>['ranges'];
}

/** One model's rows: `tested` starts at `start` among all the test rows. */
interface Trial {
  readonly trained: readonly Grouped[];
  readonly tested: readonly Grouped[];
  readonly start: number;
}

function listTrials({ train, test, folds }: ScoredSplit): Trial[] {
  if (!folds) return [{ trained: train, tested: test, start: 0 }];
  return folds.map(([start, end]) => ({
    trained: [...train.slice(0, start), ...train.slice(end)],
    tested: test.slice(start, end),
    start,
  }));
}

/** Test rows whose features are nearly those of a training row: crops, mirror images, frames of one video. */
export async function findTwinLeaks(split: ScoredSplit, index?: TwinIndex): Promise<Leak[]> {
  if (!index) return [];
  let pairs: TwinPair[] = [];
  for (const { trained, tested, start } of listTrials(split)) {
    const found = await findTwinsAcross(index, trained, tested);
    pairs = pairs.concat(found.map((pair) => ({ ...pair, test: start + pair.test })));
  }
  if (pairs.length === 0) return [];
  pairs.sort((a, b) => b.cosine - a.cosine);
  const leaked = pairs.map(({ test }) => test);
  return [
    {
      cause: 'twins',
      leaked,
      twins: pairs.map(({ nearest }) => nearest),
      problem: `${describeCount(split, leaked)} have a near twin in ${describeTrained(split)}, such as a crop or another frame`,
      fix: split.given
        ? 'Move the pictures of each subject to one side of your split.'
        : 'Keep the pictures of each subject together with --group-column or --group-pattern.',
    },
  ];
}

/** Finds the ids, subfolders and groups that are in both training and test. */
export function findSubjectLeaks(split: ScoredSplit): Leak[] {
  const { train, test, given } = split;
  const byIds = findSubjectKeys(split.folds ? train : [...train, ...test]).flatMap((key): Leak | [] => {
    const flag = formatGroupFlag(key);
    const leaked = findShared(split, idReader(key));
    if (leaked.length === 0) return [];
    const example = idReader(key)(test[leaked[0]]);
    const remedy = given ? `split by it, as ${flag} does on data with no split of their own` : `give ${flag}`;
    const problem = `${describeCount(split, leaked)} share ${isColumnKey(key) ? 'an id' : 'a subfolder'}, such as "${example}", with ${describeTrained(split)}`;
    return { cause: 'ids', leaked, problem, fix: `If that is a patient, a product or a video, ${remedy}.` };
  });
  const explained = new Set(byIds.flatMap(({ leaked }) => leaked));
  const leaked = findShared(split, ({ subject }) => subject);
  if (leaked.every((place) => explained.has(place))) return byIds;
  const problem = `${describeCount(split, leaked)} are of a group, such as "${test[leaked[0]].subject}", that your split also trains on`;
  return [{ cause: 'groups', leaked, problem, fix: 'Move each group to one side.' }, ...byIds];
}

/** The test rows whose model was trained on a row with their id. */
function findShared(split: ScoredSplit, readId: (row: Grouped) => string | undefined): number[] {
  return listTrials(split).flatMap(({ trained, tested, start }) => {
    const ids = new Set(trained.map(readId).filter(Boolean));
    return tested.flatMap((row, at) => (ids.has(readId(row)) ? start + at : []));
  });
}

function describeCount({ test, noun, folds }: ScoredSplit, leaked: readonly number[]): string {
  return `${grouped(leaked.length)} of the ${counted(test.length, `${folds ? 'cross-validated' : 'test'} ${noun}`)}`;
}

function describeTrained({ folds }: ScoredSplit): string {
  return folds ? 'another fold' : 'the training set';
}

/** The test rows that a saved model was trained on. `matches` says for each how it was recognised, if it was. */
export function findTrainedOnLeaks(matches: readonly ('file' | 'copy' | undefined)[], noun: string): Leak[] {
  const leaked = [...matches.keys()].filter((place) => matches[place]);
  const copies = matches.filter((match) => match === 'copy').length;
  const how = copies > 0 ? ` (${copies < leaked.length ? grouped(copies) : 'all'} as resized or re-saved copies)` : '';
  const problem = `The model was trained on ${grouped(leaked.length)} of these ${counted(matches.length, noun)}${how}`;
  const fix = `Evaluate on ${noun}s that it has not seen.`;
  return leaked.length === 0 ? [] : [{ cause: 'trained-on', leaked, problem, fix }];
}

/** The test rows whose group is touched by none of these leaks, and by no `leakage` among the findings. */
export function findUnleaked(leaks: readonly Leak[], findings: readonly Finding[], test: readonly Grouped[]): number[] {
  const origins = new Set(findings.flatMap(({ kind, origins }) => (kind === 'leakage' ? origins : [])));
  const touched = new Set([
    ...leaks.flatMap(({ leaked }) => leaked.map((place) => test[place].group)),
    ...test.flatMap(({ origin, group }) => (origins.has(origin) ? group : [])),
  ]);
  return [...test.keys()].filter((place) => !touched.has(test[place].group));
}

export function describeLeaks(leaks: readonly Leak[], test: readonly Grouped[], rest: Finding['rest']): Finding[] {
  return leaks.map(({ cause, leaked, twins, problem, fix }) => ({
    kind: 'leakage',
    message: `${problem}, so the scores may be too high. ${fix}`,
    origins: leaked.map((place) => test[place].origin),
    cause,
    twins,
    rest,
  }));
}
