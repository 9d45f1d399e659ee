import { backtrack, type Probe, strongWolfe } from './line-search.js';
import { addScaled, dot, scale } from './matrix.js';

export interface Evaluated {
  readonly value: number;
  readonly gradient: Float64Array;
}

export type Objective = (position: Float64Array) => Promise<Evaluated>;

export interface OptimizerOptions {
  readonly maxIter: number;
  readonly tol: number;
  /** The weight of an L1 penalty on the first `penalised` coordinates. Above 0, L-BFGS becomes OWL-QN. */
  readonly l1: number;
  readonly penalised: number;
  /** Over how many iterations the objective must have fallen by less than `tol`. @default 20, as in Spark */
  readonly patience?: number;
  readonly onIteration?: () => void;
}

export interface Minimum {
  readonly position: Float64Array;
  readonly history: readonly number[];
  readonly converged: boolean;
}

interface Point extends Evaluated {
  readonly position: Float64Array;
  /** The pseudo-gradient: `gradient` with the L1 term's share. */
  readonly steepest: Float64Array;
}

interface Correction {
  readonly move: Float64Array;
  readonly change: Float64Array;
  readonly curvature: number;
}

const CORRECTIONS = 10;

/** L-BFGS, or OWL-QN (Andrew and Gao, 2007), with Spark ML's first step and stopping rules. */
export async function minimize(objective: Objective, start: Float64Array, options: OptimizerOptions): Promise<Minimum> {
  let point = await evaluate(objective, start, options);
  let corrections: Correction[] = [];
  const history = [point.value];
  while (!hasConverged(point, history, options)) {
    if (history.length > options.maxIter) return { position: point.position, history, converged: false };
    const next = await descend(objective, point, corrections, options);
    if (next) {
      const move = addScaled(next.position.slice(), -1, point.position);
      const change = addScaled(next.gradient.slice(), -1, point.gradient);
      const curvature = dot(move, change);
      if (curvature > 0) corrections = [...corrections.slice(1 - CORRECTIONS), { move, change, curvature }];
      point = next;
      history.push(point.value);
      options.onIteration?.();
    } else if (corrections.length > 0) corrections = [];
    // Not even the gradient leads lower: this is the minimum, as nearly as the arithmetic can tell.
    else break;
  }
  return { position: point.position, history, converged: true };
}

function hasConverged(point: Point, history: readonly number[], { tol, patience = 20 }: OptimizerOptions): boolean {
  const stalled =
    history.length > 1 && history[Math.max(0, history.length - 1 - patience)] - point.value <= tol * history[0];
  return stalled || Math.sqrt(dot(point.steepest, point.steepest)) <= Math.max(tol * point.value, 1e-8);
}

async function evaluate(
  objective: Objective,
  position: Float64Array,
  { l1, penalised }: OptimizerOptions,
): Promise<Point> {
  const { value, gradient } = await objective(position);
  if (l1 === 0) return { position, value, gradient, steepest: gradient };
  const steepest = gradient.slice();
  let norm = 0;
  for (let i = 0; i < penalised; i++) {
    norm += Math.abs(position[i]);
    if (position[i] !== 0) steepest[i] += l1 * Math.sign(position[i]);
    else steepest[i] = Math.sign(gradient[i]) * Math.max(Math.abs(gradient[i]) - l1, 0);
  }
  return { position, value: value + l1 * norm, gradient, steepest };
}

async function descend(
  objective: Objective,
  from: Point,
  corrections: readonly Correction[],
  options: OptimizerOptions,
): Promise<Point | undefined> {
  const sparse = options.l1 > 0;
  const direction = newtonDirection(from.steepest, corrections);
  if (sparse) for (let i = 0; i < direction.length; i++) if (direction[i] * from.steepest[i] >= 0) direction[i] = 0;

  const line = async (step: number): Promise<Point & Probe> => {
    const position = addScaled(from.position.slice(), step, direction);
    // A coefficient stops at zero; the next iteration decides whether it crosses.
    if (sparse) for (let i = 0; i < options.penalised; i++) if (position[i] * from.position[i] < 0) position[i] = 0;
    const point = await evaluate(objective, position, options);
    return { ...point, step, slope: dot(point.steepest, direction) };
  };
  const start = { step: 0, value: from.value, slope: dot(from.steepest, direction) };
  if (!(start.slope < 0)) return undefined;
  if (corrections.length > 0) return sparse ? backtrack(line, start, 1, 0.5) : strongWolfe(line, start, 1);
  const unit = 1 / Math.sqrt(dot(from.gradient, from.gradient));
  return sparse ? backtrack(line, start, unit / 2, 0.1) : strongWolfe(line, start, unit);
}

// The two-loop recursion.
function newtonDirection(gradient: Float64Array, corrections: readonly Correction[]): Float64Array {
  const direction = scale(gradient.slice(), -1);
  const newest = corrections.at(-1);
  if (!newest) return direction;
  const shares: number[] = [];
  for (let i = corrections.length - 1; i >= 0; i--) {
    const { move, change, curvature } = corrections[i];
    shares[i] = dot(move, direction) / curvature;
    addScaled(direction, -shares[i], change);
  }
  scale(direction, newest.curvature / dot(newest.change, newest.change));
  for (const [i, { move, change, curvature }] of corrections.entries()) {
    addScaled(direction, shares[i] - dot(change, direction) / curvature, move);
  }
  return direction;
}
