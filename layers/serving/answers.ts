/** What a model's functions give in SQL, on Athena and in DuckDB alike. */

import { interpreterOf } from '../models/interpreter.js';
import type { Predictor } from '../models/predictor.js';

export type AnswerKind = 'labels' | 'scores' | 'top';
export type SqlAnswer = string | number[] | null;

/** Each kind, with what follows the model's name in its function's. */
export const SUFFIXES: ReadonlyMap<AnswerKind, string> = new Map([
  ['labels', ''],
  ['scores', '_scores'],
  ['top', '_top'],
]);

export const TOP_CLASSES = 5;

/** Turns a network's output into a function's value. */
export function answererOf(predictor: Predictor, kind: AnswerKind): (values: Float32Array) => SqlAnswer {
  const { predictionOf, scoresOf } = interpreterOf(predictor, kind === 'top' ? { topK: TOP_CLASSES } : {});
  if (kind === 'scores') return scoresOf;
  if (kind === 'top') return (values) => JSON.stringify(predictionOf(values).top);
  return (values) => predictionOf(values).prediction;
}
