import type { CurvePoint, MeasuredCurve } from '../audit/learning-curve.js';
import type { Finding, FindingKind } from '../datasets/dataset.js';

export interface LearningCurve {
  /** Held-out accuracy by the number of training rows. */
  readonly points: readonly CurvePoint[];
  readonly advice: string;
}

// A gain in accuracy under this is not worth collecting twice the data for.
const SMALL_GAIN = 0.01;
const PROBABLY_HELP = 'probably help';

/** Says whether more data would help, as far as the curve's noise and the run's other findings allow. */
export function withAdvice(curve: MeasuredCurve, findings: readonly Finding[], noun: string): LearningCurve {
  return { points: curve.points, advice: adviceOn(curve, findings, `${noun}s`) };
}

export function callsForMoreData({ advice }: LearningCurve): boolean {
  return advice.includes(PROBABLY_HELP);
}

function adviceOn(curve: MeasuredCurve, findings: readonly Finding[], nouns: string): string {
  const has = (...kinds: FindingKind[]): boolean => findings.some(({ kind }) => kinds.includes(kind));
  if (has('leakage', 'folds-disagree'))
    return `The learning curve cannot say whether more ${nouns} would help, since the held-out scores are in doubt: see the warning about them.`;

  const { points, gainFromHalf, gainFromQuarter } = curve;
  const [quarter, half, whole] = points.map(({ accuracy }) => accuracy);
  if (gainFromHalf[0] > 0)
    return `More ${nouns} would ${gainFromHalf[1] < SMALL_GAIN ? 'help a little' : PROBABLY_HELP}: the last doubling raised accuracy by ${inPoints(whole - half)}.`;
  if (gainFromQuarter[0] > 0 && whole - half >= SMALL_GAIN)
    return `More ${nouns} would ${PROBABLY_HELP}: the last two doublings raised accuracy by ${inPoints(whole - quarter)}.`;

  const change = `changed accuracy by ${whole >= half ? '+' : ''}${inPoints(whole - half)}`;
  const noise = `give or take ${inPoints(gainFromHalf[1] - (whole - half))}`;
  // Accuracy hardly depends on a small class, so a flat curve says nothing about one.
  if (has('small-class', 'imbalance', 'baseline') || gainFromHalf[1] >= SMALL_GAIN)
    return `The learning curve does not show whether more ${nouns} would help: the last doubling ${change}, ${noise}.`;
  return `More ${nouns} of the same kind would probably add little: the last doubling ${change}, ${noise}.`;
}

function inPoints(gain: number): string {
  return `${(100 * gain).toFixed(1)} points`;
}
