import type { Request } from '../contracts/requests.js';
import type { TuneInput } from '../contracts/workflow.js';
import { readJson } from '../storage/store.js';
import { screened } from './candidates.js';
import { loadExamples } from './examples/load-examples.js';
import { type Result, resultOf, shortlist } from './fitting/contest.js';
import { divide } from './fitting/division.js';
import { readPlan } from './plan-file.js';
import { type Run, WORK } from './run.js';

/** One task of the state machine's tuning. The shortlist gives the candidates to score; the others give nothing. */
export async function tune(run: Run, { stage, candidate = 0 }: TuneInput): Promise<number[]> {
  const plan = await readPlan(run.work);
  if (stage === 'shortlist')
    return shortlist(
      plan,
      await Promise.all(screened(plan).map((each) => readJson<Result>(run.work, WORK.result('screen', each)))),
    );
  const [request, examples] = [plan.request as Request<'train'>, await loadExamples(run, plan)];
  await resultOf({ run, plan, request, examples, division: divide(examples, request) }, stage, candidate);
  return [];
}
