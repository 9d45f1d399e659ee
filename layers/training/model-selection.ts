import { mean, sum } from '../collections.js';
import { reportingProgress } from '../contracts/events.js';
import type { Metric, Request } from '../contracts/requests.js';
import { metricOf } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { chooseRegParam, likelyRegParam, type Trial } from '../learning/cross-validation.js';
import type { HeldOut } from '../learning/held-out.js';
import { rowsOf } from '../learning/matrix.js';
import { type FoldedRegression, foldsFor, validate } from '../learning/validation.js';
import { toStored } from '../networks/released-specs.js';
import type { Leaderboard, LeaderboardEntry } from '../reports/evaluation.js';
import { type Plan, type Run, secondsPerImage, WORK } from '../run/run.js';
import { readJson, writeJson } from '../storage/store.js';
import type { DataSplit, Task } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import { type Candidate, FINALISTS, screened } from './candidates.js';
import type { Examples } from './examples.js';
import { toleranceFor } from './fit.js';
import { weighGroups } from './network-weights.js';
import { withTrainingSet } from './training-set.js';

/** `screen` is a quick look at every candidate; `score` is the whole cross-validation of those that are left. */
type Round = 'screen' | 'score';

/** A candidate's cross-validated score. */
export interface CandidateScore
  extends Pick<LeaderboardEntry, 'score' | 'spread' | 'folds' | 'regParam' | 'fitSeconds'> {
  readonly logLoss: number;
  readonly trials?: readonly Trial[];
}

/** All that is needed to compare a run's candidates on one split of its examples. */
export interface ModelSelection {
  readonly run: Run;
  readonly plan: Plan;
  readonly request: Request<'train'>;
  readonly examples: Examples;
  readonly split: DataSplit;
  /** In nested cross-validation, the fold that `split` tests on. */
  readonly outerFold?: number;
}

const ROWS_TO_SCREEN_BY = 200;

/** The indices of the candidates to score in full: the best of the screening, or all if there was none. */
export function shortlist(plan: Plan, screens: readonly CandidateScore[]): number[] {
  return screens.length === 0
    ? [...(plan.candidates ?? []).keys()]
    : ranking(screens, metricOf(plan.request as Request<'train'>))
        .slice(0, FINALISTS)
        .sort((a, b) => a - b);
}

// The log loss breaks ties, which are common in metrics that count right answers.
function ranking(results: readonly CandidateScore[], metric: Metric): number[] {
  const sign = metric === 'logLoss' ? 1 : -1;
  return [...results.keys()].sort(
    (a, b) => sign * (results[a].score - results[b].score) || results[a].logLoss - results[b].logLoss,
  );
}

/** The only candidate, or the winner with the regParam that it won with. */
export async function chooseCandidate(
  selection: ModelSelection,
): Promise<{ candidate: Candidate & Pick<CandidateScore, 'trials'>; leaderboard?: Leaderboard }> {
  const { candidates = [] } = selection.plan;
  if (candidates.length < 2) return { candidate: candidates[0] };
  const { winner, result, leaderboard } = await pickWinner(selection);
  return { candidate: { ...winner, regParam: result.regParam, trials: result.trials }, leaderboard };
}

/**
 * Scores the candidates that have no stored score, which locally is all of them, and ranks them. It reads no test row.
 */
async function pickWinner(
  selection: ModelSelection,
): Promise<{ winner: Candidate; result: CandidateScore; leaderboard: Leaderboard }> {
  const { run, plan, request } = selection;
  const { candidates = [] } = plan;
  const expected = screened(plan).length > 0 ? candidates.length + FINALISTS : candidates.length;
  return reportingProgress('Comparing', expected, run.notify, async (step) => {
    const scoreAll = async (round: Round, chosen: readonly number[]): Promise<CandidateScore[]> => {
      const results: CandidateScore[] = [];
      for (const candidate of chosen) results.push(await scoreCandidate(selection, round, candidate).finally(step));
      return results;
    };
    const screens = await scoreAll('screen', screened(plan));
    const finalists = shortlist(plan, screens);
    const scores = await scoreAll('score', finalists);
    const order = [
      ...ranking(scores, metricOf(request)).map((at) => ({
        candidate: candidates[finalists[at]],
        result: scores[at],
        dropped: false,
      })),
      ...ranking(screens, metricOf(request))
        .filter((at) => !finalists.includes(at))
        .map((at) => ({ candidate: candidates[at], result: screens[at], dropped: true })),
    ];
    const entries = order.map(
      ({ candidate: { spec, ...settings }, result: { logLoss, trials, ...result }, dropped }): LeaderboardEntry => {
        const seconds = spec && secondsPerImage(plan, spec);
        return {
          ...toStored(spec),
          ...settings,
          ...result,
          imagesPerSecond: seconds && Number((1 / seconds).toFixed(seconds > 0.1 ? 1 : 0)),
          dropped,
        };
      },
    );
    return {
      winner: order[0].candidate,
      result: order[0].result,
      leaderboard: { metric: metricOf(request), candidates: entries },
    };
  });
}

/** Cross-validates one candidate and stores its score, unless an earlier step has stored it. */
export async function scoreCandidate(
  { run, plan, request, examples, split, outerFold }: ModelSelection,
  round: Round,
  index: number,
): Promise<CandidateScore> {
  const key = WORK.result(outerFold === undefined ? round : `fold-${outerFold}-${round}`, index);
  if (await run.work.stat(key)) return readJson<CandidateScore>(run.work, key);
  if (split.train.ranges.length === 0) {
    throw new InputError(
      `${request.data} has too few ${examples.noun}s to compare settings on. Add more, or give one value for each option.`,
    );
  }
  const candidate = (plan.candidates as readonly Candidate[])[index];
  const started = performance.now();
  const weighted = await weighGroups(examples, split, candidate.spec, request);
  const result = await withTrainingSet(
    examples,
    split,
    weighted,
    request,
    [],
    async ({ folded }): Promise<CandidateScore> => {
      const settings = { ...candidate, tol: toleranceFor(folded, request) };
      const regParam = candidate.regParam ?? likelyRegParam(folded, candidate.elasticNetParam);
      // Rough fits are enough for --tune, which only ranks feature specs. A user's grid gets exactly the fits that it
      // names.
      const exact = !request.tune || [request.maxIter].flat().length > 1;
      const chosen =
        round === 'score' && candidate.regParam === undefined ? await chooseRegParam(folded, settings) : undefined;
      const choice = { regParam: chosen?.regParam ?? regParam, trials: chosen?.trials };
      const how = round === 'screen' ? { folds: foldsFor(folded, ROWS_TO_SCREEN_BY), exact } : { exact: true };
      const heldOut =
        chosen && !exact ? chosen.heldOut : await validate(folded, { ...settings, regParam: choice.regParam }, how);
      return {
        ...choice,
        ...scoresOf(taskOf(examples), folded, heldOut, metricOf(request)),
        fitSeconds: Number(((performance.now() - started) / 1000).toFixed(2)),
      };
    },
  );
  await writeJson(run.work, key, result);
  return result;
}

function scoresOf(
  task: Task,
  { folds }: FoldedRegression,
  heldOut: HeldOut,
  metric: Metric,
): Pick<CandidateScore, 'score' | 'spread' | 'folds' | 'logLoss'> {
  const scores = folds.slice(0, heldOut.positions.length).map(([start, end]) => {
    const fold = {
      ...heldOut,
      probabilities: rowsOf(heldOut.probabilities, start, end),
      labels: heldOut.labels.subarray(start, end),
    };
    return task.heldOutScore(fold, metric);
  });
  const score = mean(scores);
  const spread =
    scores.length > 1 ? Math.sqrt(sum(scores.map((each) => (each - score) ** 2)) / (scores.length - 1)) : undefined;
  return { score, spread, folds: scores.length, logLoss: task.heldOutScore(heldOut, 'logLoss') };
}
