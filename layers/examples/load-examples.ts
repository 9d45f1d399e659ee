import type { Rival } from '../comparison/against-baseline.js';
import { listPins, meetRows } from '../comparison/baseline.js';
import { countClasses } from '../datasets/classes.js';
import type { Model } from '../models/model.js';
import { asReadFor, requireMostlyReadable } from '../planning/discover.js';
import { completeRecipe } from '../planning/recipes.js';
import { readBaseline } from '../run/baselines.js';
import { type Plan, type Run, WORK } from '../run/run.js';
import type { Examples, TrainingRows } from '../training/examples.js';
import type { FitContext } from '../training/fit.js';
import type { PlannedRecipe, TrainingRecipe } from '../training/recipe.js';
import { type RuleTargets, readTargets, requireKnownClasses } from '../training/rule-targets.js';
import { type SplitExamples, splitExamples } from '../training/split-examples.js';
import { loadImageExamples } from './image-examples.js';

/** A run's examples, and the arguments of `fit`. */
export interface LoadedTraining {
  readonly examples: Examples;
  readonly split: SplitExamples;
  readonly recipe: TrainingRecipe;
  readonly rows: TrainingRows;
  readonly context: FitContext;
  readonly rival?: Rival;
}

/** `wanted` is a model that is to be scored. */
export async function loadExamples(run: Run, plan: Plan, wanted?: Model): Promise<Examples> {
  const { request, images } = plan;
  const examples: Examples = images
    ? await loadImageExamples(run, plan, images)
    : await (await import('./table-examples.js')).loadTableExamples(asReadFor(request, wanted), run.notify, wanted);
  requireMostlyReadable(examples.rows.length, examples.skipped, request);
  return examples;
}

export async function loadTraining(run: Run, plan: Plan): Promise<LoadedTraining> {
  const { data } = plan.request;
  const examples = await loadExamples(run, plan);
  const labels = countClasses(examples.rows).map(({ label }) => label);
  requireKnownClasses(plan.request as RuleTargets, labels);
  const rival = await loadRival(run, examples);
  const asked = completeRecipe(plan.recipe as PlannedRecipe, examples.rows, data);
  // A rule that was forgotten on the command line must not vanish from the model in use.
  const kept = rival && readTargets(rival.baseline.model, labels);
  const recipe = {
    ...asked,
    minPrecision: asked.minPrecision ?? kept?.minPrecision,
    minRecall: asked.minRecall ?? kept?.minRecall,
  };
  const split = await splitExamples(recipe, examples, data, rival && listPins(rival.baseline, rival.met));
  const rows = { labels: split.labels, train: split.train, source: examples };
  const context = { data, notify: run.notify, signal: run.signal, scores: run.work.child(WORK.candidates) };
  return { examples, split, recipe, rows, context, rival };
}

/** The run's baseline, if it has one, and which of these examples it has met. */
export async function loadRival({ work }: Run, source: Examples): Promise<Rival | undefined> {
  const baseline = await readBaseline(work);
  return baseline && { baseline, source, met: await meetRows(baseline, source) };
}
