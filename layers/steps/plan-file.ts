import { chunked } from '../collections.js';
import { parsePredictor } from '../models/predictor.js';
import type { RowJob } from '../rows/job.js';
import { readJson, type Store, writeJson } from '../storage/store.js';
import { type Example, type Plan, type RowPlan, type Run, WORK } from './run.js';

// Millions of examples would pass the longest string that Node can hold.
const EXAMPLES_PER_PART = 100_000;

export async function writePlan(work: Store, plan: Plan, perPart: number = EXAMPLES_PER_PART): Promise<void> {
  const parts = chunked(plan.images?.examples ?? [], perPart);
  for (const [part, examples] of parts.entries()) await writeJson(work, WORK.examples(part), examples);
  const images = plan.images && { ...plan.images, examples: undefined };
  await writeJson(work, WORK.plan, { ...plan, images, parts: parts.length });
}

export async function readPlan(work: Store): Promise<Plan> {
  const { parts, ...plan } = await readJson<Plan & { readonly parts: number }>(work, WORK.plan);
  const examples: Example[][] = [];
  for (let part = 0; part < parts; part++) examples.push(await readJson(work, WORK.examples(part)));
  return { ...plan, images: plan.images && { ...plan.images, examples: examples.flat() } };
}

export async function readRowJob({ work }: Run): Promise<RowJob & RowPlan> {
  return {
    ...(await readJson<RowPlan>(work, WORK.plan)),
    ...parsePredictor(await work.read(WORK.predictor), WORK.predictor),
  };
}
