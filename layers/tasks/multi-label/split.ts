import { groupBy, sum } from '../../collections.js';
import { DEFAULT_TEST_FRACTION } from '../../contracts/requests.js';
import { countClasses, matchClasses, requireTrainable } from '../../datasets/classes.js';
import type { Grouped } from '../../datasets/groups.js';
import { labelsOf } from '../../datasets/label-sets.js';
import { type Folds, givenSplit, shuffledGroups } from '../../datasets/split.js';
import { InputError } from '../../errors.js';
import { withoutTestSet } from '../no-test-set.js';
import type { AboutRows } from '../task.js';
import { type DataSplit, foldCountFor, type TaskSettings } from '../task.js';

type Group = readonly Grouped[];

// Images with no label are stratified as if they had this one. A real label is never empty.
const NO_LABEL = '';

export function splitByLabels(
  rows: readonly Grouped[],
  settings: TaskSettings,
  { data, noun, layout }: AboutRows,
): DataSplit {
  const { seed, testFraction = DEFAULT_TEST_FRACTION } = settings;
  requireTrainable(rows, data, noun, layout);
  const own = givenSplit(rows);
  const given = own !== undefined;
  if (!given && testFraction === 0) return withoutTestSet(foldsByLabels(rows, settings), data, noun);
  const [trained, tested] = own
    ? [own.train, own.test]
    : stratify(shuffledGroups(rows, `split ${seed}`), [1 - testFraction, testFraction]);
  if (!given && tested.length === 0)
    throw new InputError(`Nothing in ${data} is left to test on. Add other ${noun}s, or make smaller groups.`);
  const labels = countClasses(trained).map(({ label }) => label);
  return {
    labels,
    train: foldsByLabels(trained, settings),
    given,
    ...matchClasses(labels, tested),
  };
}

export function foldsByLabels(rows: readonly Grouped[], settings: TaskSettings): Folds<Grouped> {
  const wanted = foldCountFor(rows.length, settings);
  const groups = shuffledGroups(rows, `folds ${settings.seed}`);
  const groupCounts = groupCountsOf(groups);
  // A group that alone has some label is in no fold, so that every fit trains on it.
  const sorted = groupBy(groups, (group) =>
    labelsIn(group).some((label) => label !== NO_LABEL && groupCounts.get(label) === 1),
  );
  const free = sorted.get(false) ?? [];
  const folds = stratify(free, Array(wanted).fill(1 / wanted)).filter(({ length }) => length > 0);
  if (folds.length < 2) return { rows: groups.flat(), ranges: [] };
  const ends = folds.map((_, fold) => sum(folds.slice(0, fold + 1).map(({ length }) => length)));
  return {
    rows: [...folds.flat(), ...(sorted.get(true) ?? []).flat()],
    ranges: ends.map((end, fold) => [end - folds[fold].length, end]),
  };
}

/**
 * Iterative stratification (Sechidis et al., 2011): gives each subset its share of every label.
 * Groups with the rarest labels go first, each
 * to the subset that most lacks its labels. A label's first group is trained on. The groups keep their order.
 */
function stratify(groups: readonly Group[], shares: readonly number[]): Grouped[][] {
  const groupCounts = groupCountsOf(groups);
  const totals = new Map(
    [...groupBy(groups.flat().flatMap(labelsOrNone), (label) => label)].map(([label, { length }]) => [label, length]),
  );
  const held = shares.map(() => new Map<string, number>());
  const rarityOf = (group: Group): number =>
    Math.min(...labelsIn(group).map((label) => groupCounts.get(label) as number));
  const places = new Map<Group, number>();
  for (const [group] of groups.map((each) => [each, rarityOf(each)] as const).sort((a, b) => a[1] - b[1])) {
    const labels = group.flatMap(labelsOrNone);
    const fullness = shares.map((share, subset) =>
      sum(labels.map((label) => (held[subset].get(label) ?? 0) / (share * (totals.get(label) as number) ** 2))),
    );
    const isNew = labels.some((label) => held.every((counts) => !counts.has(label)));
    const isFirstForTraining = isNew && shares[0] !== shares[1];
    const subset = isFirstForTraining ? 0 : emptiest(fullness, held);
    for (const label of labels) held[subset].set(label, (held[subset].get(label) ?? 0) + 1);
    places.set(group, subset);
  }
  return shares.map((_, subset) => groups.filter((group) => places.get(group) === subset).flat());
}

function emptiest(fullness: readonly number[], held: readonly ReadonlyMap<string, number>[]): number {
  const tied = [...fullness.keys()].filter((subset) => fullness[subset] === Math.min(...fullness));
  return tied.length === 1 ? tied[0] : tied.sort((a, b) => sum(held[a].values()) - sum(held[b].values()))[0];
}

function labelsOrNone(row: Grouped): readonly string[] {
  return labelsOf(row).length > 0 ? labelsOf(row) : [NO_LABEL];
}

function labelsIn(group: Group): string[] {
  return [...new Set(group.flatMap(labelsOrNone))];
}

/** How many groups have each label. */
function groupCountsOf(groups: readonly Group[]): Map<string, number> {
  return new Map(
    [...groupBy(groups.flatMap(labelsIn), (label) => label)].map(([label, { length }]) => [label, length]),
  );
}
