import { InputError } from '../errors.js';
import { PRESETS } from '../networks/presets.js';
import { familyOf } from '../networks/registry.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { PlannedRecipe } from './recipe.js';

/** One model to try. */
export interface Candidate {
  /** Absent when the data is a table. */
  readonly spec?: FeatureSpec;
  /** The small networks that could answer before the others are run, if there are both kinds. */
  readonly firstStage?: FeatureSpec;
  /** Absent when cross-validation is to choose it. */
  readonly regParam?: number;
  readonly elasticNetParam: number;
  readonly maxIter: number;
}

export const MAX_CANDIDATES = 200;
export const FINALISTS = 3;

export function listCandidates(recipe: PlannedRecipe): Candidate[] {
  const settings = (recipe.regParam ?? [undefined]).flatMap((regParam) =>
    recipe.elasticNetParam.flatMap((elasticNetParam) =>
      recipe.maxIter.map((maxIter) => ({ regParam, elasticNetParam, maxIter })),
    ),
  );
  const networks = recipe.features.map((all) => ({
    spec: all.slice(Number(recipe.addsFirstStage ?? false)),
    firstStage: findFirstStage(recipe, all),
  }));
  const candidates = (networks.length > 0 ? networks : [{}]).flatMap((own) =>
    settings.map((each) => ({ ...own, ...each })),
  );
  if (candidates.length <= MAX_CANDIDATES) return candidates;
  throw new InputError(
    `The lists make ${candidates.length} candidates, over the limit of ${MAX_CANDIDATES}. Shorten some.`,
  );
}

/**
 * The networks that a preset starts from, if it says so. Otherwise the light networks that come first or, if a cascade
 * of light networks was asked for, the first of them.
 */
function findFirstStage({ cascade, preset }: PlannedRecipe, networks: FeatureSpec): FeatureSpec | undefined {
  if (preset && PRESETS[preset].firstStage === 'default') {
    const added = networks.findIndex(({ backbone }) => PRESETS[preset].added.includes(backbone));
    if (added > 0) return networks.slice(0, added);
  }
  const light = networks.findIndex((network) => !familyOf(network).isLight);
  const count = light < 0 && cascade && networks.length > 1 ? 1 : light;
  return count > 0 ? networks.slice(0, count) : undefined;
}

/** Whether there is more than one candidate. An evaluation has no recipe, and so none. */
export function comparesCandidates(recipe?: PlannedRecipe): boolean {
  return recipe !== undefined && listCandidates(recipe).length > 1;
}

/** The candidates that get a quick look first. Only `--tune` drops some early: a user's grid is scored in full. */
export function listScreened(recipe?: PlannedRecipe): number[] {
  const candidates = recipe?.tune ? listCandidates(recipe) : [];
  return candidates.length > FINALISTS ? [...candidates.keys()] : [];
}
