import type { TuneInput } from '../contracts/workflow.js';
import { loadTraining } from '../examples/load-examples.js';
import { readPlan } from '../run/plan-file.js';
import { type Run, WORK } from '../run/run.js';
import { readShortlist, scoreCandidate } from '../training/model-selection.js';
import type { PlannedRecipe } from '../training/recipe.js';

/**
 * One task of the state machine's tuning. The `shortlist` stage returns the candidates to score, and the others
 * nothing.
 */
export async function tune(run: Run, { stage, candidate = 0 }: TuneInput): Promise<number[]> {
  const plan = await readPlan(run.work);
  if (stage === 'shortlist') return readShortlist(plan.recipe as PlannedRecipe, run.work.child(WORK.candidates));
  const { recipe, rows, context } = await loadTraining(run, plan);
  await scoreCandidate(recipe, rows, context, stage, candidate);
  return [];
}
