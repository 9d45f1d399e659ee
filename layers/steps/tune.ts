import type { Request } from '../contracts/requests.js';
import type { TuneInput } from '../contracts/workflow.js';
import { loadExamples } from '../examples/load-examples.js';
import { readPlan } from '../run/plan-file.js';
import { type Run, WORK } from '../run/run.js';
import { readJson } from '../storage/store.js';
import { screened } from '../training/candidates.js';
import { type CandidateScore, scoreCandidate, shortlist } from '../training/model-selection.js';
import { splitExamples } from '../training/split-examples.js';

/**
 * One task of the state machine's tuning. The `shortlist` stage returns the candidates to score, and the others
 * nothing.
 */
export async function tune(run: Run, { stage, candidate = 0 }: TuneInput): Promise<number[]> {
  const plan = await readPlan(run.work);
  if (stage === 'shortlist')
    return shortlist(
      plan,
      await Promise.all(screened(plan).map((each) => readJson<CandidateScore>(run.work, WORK.result('screen', each)))),
    );
  const [request, examples] = [plan.request as Request<'train'>, await loadExamples(run, plan)];
  await scoreCandidate(
    { run, plan, request, examples, split: await splitExamples(examples, request) },
    stage,
    candidate,
  );
  return [];
}
