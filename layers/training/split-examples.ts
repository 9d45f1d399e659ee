import { describeTwinGroups, indexTwins, type TwinIndex, withTwinsGrouped } from '../audit/twins.js';
import type { TrainOrTest } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import { labelsOf } from '../datasets/label-sets.js';
import type { AboutRows, DataSplit } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import type { Examples } from './examples.js';
import type { TrainingRecipe } from './recipe.js';

/** The side on which a row must stay, if any. */
export type Pin = TrainOrTest | 'test unless twinned' | undefined;

export interface SplitExamples extends DataSplit {
  /** Absent when the features are too few to recognise twins by. */
  readonly twins?: TwinIndex;
}

/**
 * Holds out the test set, and deals the other rows into folds. The folds are grouped by the twins among the training
 * rows alone, so the model depends on no test row, and is the same whether Graft or the user made the split.
 * `pins` has an entry for each example, and holds only where Graft makes the split.
 */
export async function splitExamples(
  recipe: TrainingRecipe,
  examples: Examples,
  data: string,
  pins: readonly Pin[] = [],
): Promise<SplitExamples> {
  const { rows, noun, skipped, reading } = examples;
  const task = taskOf(recipe);
  const group = (some: readonly Grouped[], index?: TwinIndex): Promise<readonly Grouped[]> =>
    withTwinsGrouped(some, recipe.autoGroup ? index : undefined);

  const isGiven = rows.some(({ side }) => side !== undefined);
  const drawn = isGiven ? rows : await group(rows, await indexTwins(examples, rows));
  const about = {
    data,
    noun: skipped.length > 0 ? `readable ${noun}` : noun,
    layout: reading?.layout,
    priorLabels: recipe.prior?.classes.map(({ label }) => label),
  };
  const usual = task.split(drawn, recipe, about);
  const isPinned = !isGiven && usual.test.length > 0 && pins.some(Boolean);
  const split = isPinned ? pinSplit(recipe, keepPinnedApart(drawn, rows, pins), usual, pins, about) : usual;

  const ungrouped = split.train.rows.map(({ place }) => rows[place]);
  const twins = await indexTwins(examples, ungrouped);
  const trained = await group(ungrouped, twins);
  const test = isGiven ? await group(split.test, twins) : split.test;
  const grouped = describeTwinGroups([...trained, ...test], noun);
  return { ...split, train: task.foldsOf(trained, recipe), test, twins, findings: [...grouped, ...split.findings] };
}

/** Takes a row that must be tested out of a group of twins that holds a row that must be trained on. */
function keepPinnedApart(twinned: readonly Grouped[], plain: readonly Grouped[], pins: readonly Pin[]): Grouped[] {
  const listGroups = (rows: readonly Grouped[], pin: Pin): Set<string> =>
    new Set(rows.flatMap(({ place, group }) => (pins[place] === pin ? group : [])));
  const trainedTwins = listGroups(twinned, 'train');
  const trained = listGroups(plain, 'train');
  const tested = listGroups(plain, 'test');
  return twinned.map((row) => {
    const { group } = plain[row.place];
    const isTorn = trainedTwins.has(row.group) && tested.has(group) && !trained.has(group);
    // The twins' group may be named after this row's own.
    return isTorn ? { ...plain[row.place], group: `${group} tested` } : row;
  });
}

/** Moves each pinned group to its side. A group that is pinned to both is trained on, since it is no longer a fair test. */
function pinSplit(
  recipe: TrainingRecipe,
  rows: readonly Grouped[],
  usual: DataSplit,
  pins: readonly Pin[],
  about: AboutRows,
): DataSplit {
  const tested = new Set(usual.test.map(({ group }) => group));
  for (const { place, group } of rows) if (pins[place] && pins[place] !== 'train') tested.add(group);
  for (const { place, group } of rows) if (pins[place] === 'train') tested.delete(group);
  const trainedLabels = new Set(rows.flatMap((row) => (tested.has(row.group) ? [] : labelsOf(row))));
  const canTest = rows.some((row) => tested.has(row.group) && labelsOf(row).some((label) => trainedLabels.has(label)));
  // If the baseline was trained on everything, only cross-validation can score the model.
  if (!canTest) return taskOf(recipe).split(rows, { ...recipe, testFraction: 0 }, about);
  const sided = rows.map((row): Grouped => ({ ...row, side: tested.has(row.group) ? 'test' : 'train' }));
  return { ...taskOf(recipe).split(sided, recipe, about), given: false };
}
