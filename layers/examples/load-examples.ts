import type { Model } from '../models/model.js';
import { asReadFor, requireMostlyReadable } from '../planning/discover.js';
import type { Plan, Run } from '../run/run.js';
import { taskNameFor } from '../tasks/tasks.js';
import type { Examples } from '../training/examples.js';
import { loadImageExamples } from './image-examples.js';

/** `wanted` is a model that is to be scored. */
export async function loadExamples(run: Run, plan: Plan, wanted?: Model): Promise<Examples> {
  const { request, images } = plan;
  const examples: Examples = images
    ? await loadImageExamples(run, plan, images)
    : await (await import('./table-examples.js')).loadTableExamples(asReadFor(request, wanted), run.notify, wanted);
  requireMostlyReadable(examples.rows.length, examples.skipped, request);
  return { ...examples, task: taskNameFor(examples.rows), prior: plan.prior };
}
