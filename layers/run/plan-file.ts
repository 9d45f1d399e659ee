import { chunked } from '../collections.js';
import { parsePredictor } from '../models/predictor.js';
import type { RowJob } from '../rows/job.js';
import { readJson, type Store, writeJson } from '../storage/store.js';
import { type Example, type Plan, type RowPlan, type Run, WORK } from './run.js';

// Millions of examples would exceed the longest string that Node can hold.
const EXAMPLES_PER_FILE = 100_000;

export async function writePlan(work: Store, plan: Plan, perFile: number = EXAMPLES_PER_FILE): Promise<void> {
  const exampleFiles = chunked(plan.images?.examples ?? [], perFile);
  for (const [file, examples] of exampleFiles.entries()) await writeJson(work, WORK.examples(file), examples);
  const images = plan.images && { ...plan.images, examples: undefined };
  await writeJson(work, WORK.plan, { ...plan, images, exampleFiles: exampleFiles.length });
}

export async function readPlan(work: Store): Promise<Plan> {
  const { exampleFiles, ...plan } = await readJson<Plan & { readonly exampleFiles: number }>(work, WORK.plan);
  const examples: Example[][] = [];
  for (let file = 0; file < exampleFiles; file++) examples.push(await readJson(work, WORK.examples(file)));
  return { ...plan, images: plan.images && { ...plan.images, examples: examples.flat() } };
}

export async function readRowJob({ work }: Run): Promise<RowJob & RowPlan> {
  return {
    ...(await readJson<RowPlan>(work, WORK.plan)),
    ...parsePredictor(await work.read(WORK.predictor), WORK.predictor),
  };
}
