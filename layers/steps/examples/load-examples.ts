import type { Recipe } from '../../features/feature-tables.js';
import { requireMostlyReadable } from '../discover.js';
import type { Plan, Run } from '../run.js';
import type { Examples } from './examples.js';
import { loadImageExamples } from './image-examples.js';

/** `wanted` is the recipe of a model that is to be scored. */
export async function loadExamples(run: Run, plan: Plan, wanted?: Recipe): Promise<Examples> {
  const { request, images } = plan;
  const examples: Examples = images
    ? await loadImageExamples(run, plan, images)
    : await (await import('./table-examples.js')).loadTableExamples(request, run.notify, wanted);
  requireMostlyReadable(examples.rows.length, examples.skipped, request);
  return examples;
}
