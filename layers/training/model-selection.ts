import { mean, sum } from '../collections.js';
import { type Listener, reportingProgress } from '../contracts/events.js';
import type { Metric } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { chooseRegParam, likelyRegParam, type Trial } from '../learning/cross-validation.js';
import type { HeldOut } from '../learning/held-out.js';
import { rowsOf } from '../learning/matrix.js';
import { type FoldedRegression, foldsFor, validate } from '../learning/validation.js';
import type { Training } from '../models/training.js';
import type { FeatureSpec } from '../networks/spec.js';
import { readJson, type Store, writeJson } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import { type Candidate, FINALISTS, listCandidates, listScreened } from './candidates.js';
import type { TrainingRows } from './examples.js';
import { toleranceFor } from './fit-head.js';
import { weighGroups } from './network-weights.js';
import type { PlannedRecipe, TrainingRecipe } from './recipe.js';
import { withTrainingSet } from './training-set.js';

/** `screen` is a quick look at every candidate; `score` is the whole cross-validation of those that are left. */
type Round = 'screen' | 'score';

export interface LeaderboardEntry extends Pick<Training, 'regParam' | 'elasticNetParam' | 'maxIter'> {
  readonly networks?: FeatureSpec;
  /** The mean over the folds. */
  readonly score: number;
  /** The standard deviation over the folds. */
  readonly spread?: number;
  readonly folds: number;
  /** The speed of the networks alone, on one core. */
  readonly imagesPerSecond?: number;
  readonly fitSeconds: number;
  /** Whether it was dropped after screening. Its score is then that of the screening. */
  readonly dropped: boolean;
}

export interface Leaderboard {
  readonly metric: Metric;
  /** The winner first. */
  readonly candidates: readonly LeaderboardEntry[];
}

/** A candidate's cross-validated score. */
interface CandidateScore extends Pick<LeaderboardEntry, 'score' | 'spread' | 'folds' | 'regParam' | 'fitSeconds'> {
  readonly logLoss: number;
  readonly trials?: readonly Trial[];
}

interface Validated extends Pick<CandidateScore, 'regParam' | 'trials'> {
  readonly heldOut: HeldOut;
}

export interface SelectionContext {
  /** What messages call the data. */
  readonly data: string;
  readonly notify: Listener;
  readonly signal?: AbortSignal;
  /** Where the candidates' scores are kept, so that other machines can work them out beforehand. */
  readonly scores?: Store;
}

const ROWS_TO_SCREEN_BY = 200;

function scoreKey(round: Round, candidate: number): string {
  return `${round}-${candidate}.json`;
}

/** The indices of the candidates to score in full, from the stored scores of the screening. */
export async function readShortlist(recipe: PlannedRecipe, scores: Store): Promise<number[]> {
  const screens = listScreened(recipe).map((each) => readJson<CandidateScore>(scores, scoreKey('screen', each)));
  return shortlist(recipe, await Promise.all(screens));
}

function shortlist(recipe: PlannedRecipe, screens: readonly CandidateScore[]): number[] {
  if (screens.length === 0) return [...listCandidates(recipe).keys()];
  const finalists = rank(screens, recipe.metric).slice(0, FINALISTS);
  return finalists.sort((a, b) => a - b);
}

// The log loss breaks ties, which are common in metrics that count right answers.
function rank(results: readonly CandidateScore[], metric: Metric): number[] {
  const sign = metric === 'logLoss' ? 1 : -1;
  return [...results.keys()].sort(
    (a, b) => sign * (results[a].score - results[b].score) || results[a].logLoss - results[b].logLoss,
  );
}

/** The only candidate, or the winner with the regParam that it won with. */
export async function chooseCandidate(
  recipe: TrainingRecipe,
  rows: TrainingRows,
  context: SelectionContext,
): Promise<{ candidate: Candidate & Pick<CandidateScore, 'trials'>; leaderboard?: Leaderboard }> {
  const candidates = listCandidates(recipe);
  if (candidates.length === 1) return { candidate: candidates[0] };
  const screened = listScreened(recipe);
  const expected = screened.length > 0 ? screened.length + FINALISTS : candidates.length;
  return reportingProgress('Comparing', expected, context.notify, async (step) => {
    const scoreAll = async (round: Round, chosen: readonly number[]): Promise<CandidateScore[]> => {
      const results: CandidateScore[] = [];
      for (const each of chosen) results.push(await scoreCandidate(recipe, rows, context, round, each).finally(step));
      return results;
    };
    const screens = await scoreAll('screen', screened);
    const finalists = shortlist(recipe, screens);
    const scores = await scoreAll('score', finalists);
    const order = rank(scores, recipe.metric);
    const dropped = rank(screens, recipe.metric).filter((at) => !finalists.includes(at));
    const entries = [
      ...order.map((at) => describeEntry(rows, candidates[finalists[at]], scores[at], false)),
      ...dropped.map((at) => describeEntry(rows, candidates[at], screens[at], true)),
    ];
    const { regParam, trials } = scores[order[0]];
    return {
      candidate: { ...candidates[finalists[order[0]]], regParam, trials },
      leaderboard: { metric: recipe.metric, candidates: entries },
    };
  });
}

function describeEntry(
  { source }: TrainingRows,
  { spec, firstStage, ...settings }: Candidate,
  { logLoss, trials, ...result }: CandidateScore,
  dropped: boolean,
): LeaderboardEntry {
  const seconds = spec && source.secondsPerImage?.(spec);
  const imagesPerSecond = seconds && Number((1 / seconds).toFixed(seconds > 0.1 ? 1 : 0));
  return { networks: spec, ...settings, ...result, imagesPerSecond, dropped };
}

/** Cross-validates one candidate and stores its score, unless an earlier step has stored it. */
export async function scoreCandidate(
  recipe: TrainingRecipe,
  rows: TrainingRows,
  { data, scores }: SelectionContext,
  round: Round,
  index: number,
): Promise<CandidateScore> {
  const key = scoreKey(round, index);
  if (scores && (await scores.stat(key))) return readJson<CandidateScore>(scores, key);
  if (rows.train.ranges.length === 0) {
    throw new InputError(
      `${data} has too few ${rows.source.noun}s to compare settings on. Add more, or give one value for each option.`,
    );
  }
  const candidate = listCandidates(recipe)[index];
  const started = performance.now();
  const weighted = await weighGroups(recipe, rows, candidate.spec);
  const result = await withTrainingSet(recipe, rows, weighted, async ({ folded }) => {
    const { heldOut, ...choice } = await (round === 'screen' ? screen : validateInFull)(recipe, folded, candidate);
    const fitSeconds = Number(((performance.now() - started) / 1000).toFixed(2));
    return { ...choice, ...scoreFolds(recipe, folded, heldOut), fitSeconds };
  });
  if (scores) await writeJson(scores, key, result);
  return result;
}

/** Rough fits are enough for --tune, which only ranks feature specs. A user's grid gets the very fits that it names. */
function needsExactFits({ tune, maxIter }: TrainingRecipe): boolean {
  return !tune || maxIter.length > 1;
}

async function screen(recipe: TrainingRecipe, folded: FoldedRegression, candidate: Candidate): Promise<Validated> {
  const regParam = candidate.regParam ?? likelyRegParam(folded, candidate.elasticNetParam);
  const settings = { ...candidate, regParam, tol: toleranceFor(recipe, folded) };
  const folds = foldsFor(folded, ROWS_TO_SCREEN_BY);
  return { regParam, heldOut: await validate(folded, settings, { folds, exact: needsExactFits(recipe) }) };
}

async function validateInFull(
  recipe: TrainingRecipe,
  folded: FoldedRegression,
  candidate: Candidate,
): Promise<Validated> {
  const settings = { ...candidate, tol: toleranceFor(recipe, folded) };
  const chosen = candidate.regParam === undefined ? await chooseRegParam(folded, settings) : undefined;
  if (chosen && !needsExactFits(recipe)) return chosen;
  const regParam = chosen?.regParam ?? (candidate.regParam as number);
  const heldOut = await validate(folded, { ...settings, regParam }, { exact: true });
  return { regParam, trials: chosen?.trials, heldOut };
}

function scoreFolds(
  recipe: TrainingRecipe,
  { folds }: FoldedRegression,
  heldOut: HeldOut,
): Pick<CandidateScore, 'score' | 'spread' | 'folds' | 'logLoss'> {
  const task = taskOf(recipe);
  const scores = folds.slice(0, heldOut.positions.length).map(([start, end]) => {
    const probabilities = rowsOf(heldOut.probabilities, start, end);
    return task.heldOutScore({ ...heldOut, probabilities, labels: heldOut.labels.subarray(start, end) }, recipe.metric);
  });
  const score = mean(scores);
  const spread =
    scores.length > 1 ? Math.sqrt(sum(scores.map((each) => (each - score) ** 2)) / (scores.length - 1)) : undefined;
  return { score, spread, folds: scores.length, logLoss: task.heldOutScore(heldOut, 'logLoss') };
}
