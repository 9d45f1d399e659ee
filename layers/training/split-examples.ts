import { describeTwinGroups, indexTwins, type TwinIndex, withTwinsGrouped } from '../audit/twins.js';
import type { Grouped } from '../datasets/groups.js';
import type { DataSplit } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import type { Examples } from './examples.js';
import type { TrainingRecipe } from './recipe.js';

export interface SplitExamples extends DataSplit {
  /** Absent when the features are too few to recognise twins by. */
  readonly twins?: TwinIndex;
}

/**
 * Holds out the test set, and deals the other rows into folds. The folds are grouped by the twins among the training
 * rows alone, so the model depends on no test row, and is the same whether Graft or the user made the split.
 */
export async function splitExamples(recipe: TrainingRecipe, examples: Examples, data: string): Promise<SplitExamples> {
  const { rows, noun, skipped, reading } = examples;
  const task = taskOf(recipe);
  const group = (some: readonly Grouped[], index?: TwinIndex): Promise<readonly Grouped[]> =>
    withTwinsGrouped(some, recipe.autoGroup ? index : undefined);

  const isGiven = rows.some(({ side }) => side !== undefined);
  const drawn = isGiven ? rows : await group(rows, await indexTwins(examples, rows));
  const split = task.split(drawn, recipe, {
    data,
    noun: skipped.length > 0 ? `readable ${noun}` : noun,
    layout: reading?.layout,
    priorLabels: recipe.prior?.classes.map(({ label }) => label),
  });

  const ungrouped = split.train.rows.map(({ place }) => rows[place]);
  const twins = await indexTwins(examples, ungrouped);
  const trained = await group(ungrouped, twins);
  const test = isGiven ? await group(split.test, twins) : split.test;
  const grouped = describeTwinGroups([...trained, ...test], noun);
  return { ...split, train: task.foldsOf(trained, recipe), test, twins, findings: [...grouped, ...split.findings] };
}
