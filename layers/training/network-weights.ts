import { groupBy, spread, sum } from '../collections.js';
import type { Grouped } from '../datasets/groups.js';
import { columnsFor } from '../features/columns.js';
import { viewsOf } from '../features/views.js';
import { chooseGroupWeights } from '../learning/group-weights.js';
import { familyOf } from '../networks/registry.js';
import type { FeatureSpec } from '../networks/spec.js';
import { taskOf } from '../tasks/tasks.js';
import type { TrainingRows } from './examples.js';
import type { TrainingRecipe } from './recipe.js';

/** The networks that a model keeps, and for each the share of the variance that each of its groups of features gets. */
export interface WeightedSpec {
  readonly spec?: FeatureSpec;
  /** Absent when all groups get the same. */
  readonly weights?: readonly (readonly number[])[];
}

// The time grows with the cube of this.
const MAX_ROWS = 750;
// A class needs several rows to show which features keep it together.
const MIN_ROWS_PER_CLASS = 9;
// With fewer twins, new images are as like the training images as those are like each other.
const LEAST_SHARE_IN_BURSTS = 0.25;
// Under this share of the variance, a network changes next to no prediction.
const LEAST_SHARE_TO_KEEP = 0.05;

/**
 * Large networks suit some images far better than others, so a spec that has one gets weights fitted on the training
 * rows.
 */
export async function weighGroups(
  recipe: TrainingRecipe,
  rows: TrainingRows,
  spec: FeatureSpec | undefined,
): Promise<WeightedSpec> {
  const { source, train } = rows;
  const { widthOf } = source;
  if (!spec?.some((network) => familyOf(network).isLarge) || !widthOf || recipe.objective === 'spark') return { spec };
  const [firstView] = viewsOf(spec);
  const columns = columnsFor(firstView, widthOf, source.rows.length, rows.labels.length);
  if (columns.groups.length < 2) return { spec };

  const places = sampleOf(train.rows);
  const features = await source.featuresOf(
    places.map((place) => train.rows[place]),
    firstView,
    columns,
  );
  const targets = taskOf(recipe).targetsOf(rows, 1, recipe);
  const labels = Int32Array.from(places, (place) => targets.labels[place]);
  const kinship = {
    groups: places.map((place) => train.rows[place].group),
    hasBursts: train.rows.filter(({ hasTwin }) => hasTwin).length >= LEAST_SHARE_IN_BURSTS * train.rows.length,
  };
  const shares = await chooseGroupWeights({ ...targets, features, labels }, columns.groups, kinship);
  const weights = columns.networks.map(({ groups }) =>
    groups.map((width) => (width > 0 ? (shares.shift() as number) : 0)),
  );

  // Networks that the user named all stay.
  const isKept = weights.map((own) => recipe.preset === undefined || sum(own) >= LEAST_SHARE_TO_KEEP);
  const total = sum(weights.filter((_, at) => isKept[at]).flat());
  return {
    spec: spec.filter((_, at) => isKept[at]),
    weights: weights.filter((_, at) => isKept[at]).map((own) => own.map((share) => share / total)),
  };
}

/** The indices of a sample of each class's rows. With very many classes, only some classes are sampled. */
function sampleOf(rows: readonly Grouped[]): number[] {
  const all = [...groupBy(rows.keys(), (place) => rows[place].label).values()];
  const classes = spread(all, Math.floor(MAX_ROWS / MIN_ROWS_PER_CLASS)).map((members) => independentOf(members, rows));
  const share = MAX_ROWS / sum(classes.map(({ length }) => length));
  return classes.flatMap((members) =>
    spread(members, Math.max(Math.floor(members.length * share), MIN_ROWS_PER_CLASS)),
  );
}

/** One row of each group, if that leaves enough. Several would reward the features that best recognise a subject. */
function independentOf(places: readonly number[], rows: readonly Grouped[]): readonly number[] {
  const firsts = [...groupBy(places, (place) => rows[place].group).values()].map(([first]) => first);
  return firsts.length >= MIN_ROWS_PER_CLASS ? firsts : places;
}
