import type { RegressionSettings } from '../regression.js';
import { accuracyOf, type Folded, foldsFor, type HeldOut, validate } from '../validation.js';

export interface LearningCurve {
  /** Held-out accuracy by the number of training rows. */
  readonly points: readonly { readonly rows: number; readonly accuracy: number }[];
  readonly advice: string;
}

const SHARES: readonly number[] = [1 / 4, 1 / 2];
const ROWS_TO_JUDGE_BY = 400;

/** Fits on parts of the training folds. `whole` is the fit on all of them, which is at hand already. */
export async function learningCurve(
  folded: Folded,
  settings: RegressionSettings,
  whole: HeldOut,
  noun: string,
): Promise<LearningCurve> {
  const folds = foldsFor(folded, ROWS_TO_JUDGE_BY);
  const [held, trained] = [folded.folds[folds - 1][1], folded.examples - folded.folds[0][1]];
  const points = [];
  let from: HeldOut | undefined;
  for (const share of SHARES) {
    from = await validate(folded, settings, { folds, share, from });
    points.push({ rows: Math.ceil(trained * share), accuracy: accuracyOf(from) });
  }
  points.push({ rows: trained, accuracy: accuracyOf({ ...whole, labels: whole.labels.subarray(0, held) }) });
  return { points, advice: adviceOn(points[points.length - 2].accuracy, points[points.length - 1].accuracy, noun) };
}

function adviceOn(half: number, whole: number, noun: string): string {
  const gain = `${(100 * (whole - half)).toFixed(1)} points`;
  if (whole >= 0.995) return `More ${noun}s would add little: hardly any are wrong as it is.`;
  if (whole - half >= 0.01) return `More ${noun}s would probably help: the last doubling raised accuracy by ${gain}.`;
  if (whole - half > 0) return `More ${noun}s would help only a little: the last doubling raised accuracy by ${gain}.`;
  return `More ${noun}s of the same kind would probably not help: the last doubling did not raise accuracy.`;
}
