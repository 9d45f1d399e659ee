import type { Metric } from '../contracts/requests.js';
import type { Prior } from '../learning/prior.js';
import type { Preset } from '../networks/presets.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { TaskSettings } from '../tasks/task.js';
import type { TaskName } from '../tasks/tasks.js';
import type { RuleTargets } from './rule-targets.js';

/** All that decides a model, apart from the rows. It is plain JSON, and a field that is an option has its name. */
export interface TrainingRecipe extends TaskSettings, RuleTargets {
  readonly task: TaskName;
  /** The ways to make features that are compared, or the only one. Empty when the data are a table of features. */
  readonly features: readonly FeatureSpec[];
  /** The preset that chose the networks. Only a preset's networks are left out for their low weight. */
  readonly preset?: Preset;
  readonly objective: 'graft' | 'spark';
  /** Each combination of these three lists is compared. Without `regParam`, cross-validation chooses the strength. */
  readonly regParam?: readonly number[];
  readonly elasticNetParam: readonly number[];
  readonly maxIter: readonly number[];
  /** @default the objective's own */
  readonly tol?: number;
  /** Whether the candidates are compared by rough fits, and the weak ones are dropped early. */
  readonly tune: boolean;
  readonly cascade?: boolean;
  /** True if the first network of each of `features` was added for a cascade's first stage, and is used only there. */
  readonly addsFirstStage?: boolean;
  readonly metric: Metric;
  readonly autoGroup: boolean;
  /** What the classes' names say of them, if a review started from those. */
  readonly prior?: Prior;
}

/** A recipe before the labels are read, which decide a new recipe's task. */
export type PlannedRecipe = Omit<TrainingRecipe, 'task'> & Partial<Pick<TrainingRecipe, 'task'>>;
