import type { Dataset } from '../../datasets/dataset.js';
import type { Grouped } from '../../datasets/groups.js';
import type { Matrix } from '../../learning/matrix.js';
import type { FeatureSpec } from '../../networks/feature-spec.js';
import type { Featurizing } from '../../reports/evaluation.js';
import type { Recipe } from '../feature-tables.js';
import type { Plan, Run } from '../run.js';
import { requireMostlyReadable } from './discover.js';
import { loadImageExamples } from './image-examples.js';

/** The usable examples of a run. */
export interface Examples<Row extends Grouped = Grouped> extends Omit<Dataset, 'files'> {
  readonly rows: readonly Row[];
  /** What the user would call one. */
  readonly noun: 'image' | 'row';
  /** For a table, what a model must remember to get the same features again. */
  readonly recipe?: Recipe;
  readonly featurizing?: Featurizing;
  /** The features of each view of each row, in the order given. It reads them all, so ask once for all that are needed. */
  featuresOf(rows: readonly Row[], spec?: FeatureSpec): Promise<Matrix>;
}

/** `wanted` is the recipe of a model that is to be scored. */
export async function loadExamples(run: Run, plan: Plan, wanted?: Recipe): Promise<Examples> {
  const { request, images } = plan;
  const examples: Examples = images
    ? await loadImageExamples(run, plan, images)
    : await (await import('./table-examples.js')).loadTableExamples(request, run.notify, wanted);
  requireMostlyReadable(examples.rows.length, examples.skipped, request);
  return examples;
}
