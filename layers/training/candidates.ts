import { InputError } from '../errors.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { PlannedRecipe } from './recipe.js';

/** One model to try. */
export interface Candidate {
  /** Absent when the data is a table. */
  readonly spec?: FeatureSpec;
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
  const specs = recipe.features.length > 0 ? recipe.features : [undefined];
  const candidates = specs.flatMap((spec) => settings.map((each) => ({ spec, ...each })));
  if (candidates.length <= MAX_CANDIDATES) return candidates;
  throw new InputError(
    `The lists make ${candidates.length} candidates, over the limit of ${MAX_CANDIDATES}. Shorten some.`,
  );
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
