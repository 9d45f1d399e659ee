/** What a model's functions give in SQL, on Athena and in DuckDB alike. */

import { interpreterOf } from '../models/interpreter.js';
import type { Predictor } from '../models/predictor.js';
import { givesSeveralLabels } from '../models/predictor.js';

export type AnswerKind = 'labels' | 'scores' | 'top' | 'familiarity' | 'unfamiliar' | 'reason';
export type SqlAnswer = string | number | boolean | readonly number[] | readonly string[] | null;

/** Each kind of function, with the suffix that its SQL name adds to the model's name. */
export const SUFFIXES: ReadonlyMap<AnswerKind, string> = new Map([
  ['labels', ''],
  ['scores', '_scores'],
  ['top', '_top'],
  ['familiarity', '_familiarity'],
  ['unfamiliar', '_unfamiliar'],
  ['reason', '_reason'],
]);

export const TOP_CLASSES = 5;

export type AnswerType = 'text' | 'texts' | 'double' | 'doubles' | 'boolean';

export function answerTypeOf(predictor: Predictor, kind: AnswerKind): AnswerType {
  if (kind === 'labels') return givesSeveralLabels(predictor) ? 'texts' : 'text';
  return ({ scores: 'doubles', top: 'text', familiarity: 'double', unfamiliar: 'boolean', reason: 'text' } as const)[
    kind
  ];
}

/** Turns a network's output into a function's value. */
export function answererOf(predictor: Predictor, kind: AnswerKind): (values: Float32Array) => SqlAnswer {
  const { predictionOf, scoresOf } = interpreterOf(predictor, kind === 'top' ? { topK: TOP_CLASSES } : {});
  if (kind === 'scores') return scoresOf;
  if (kind === 'top') return (values) => JSON.stringify(predictionOf(values).top);
  if (kind !== 'labels') return (values) => predictionOf(values)[kind] ?? null;
  return (values) => {
    const { prediction, predictions } = predictionOf(values);
    return predictions ?? prediction ?? null;
  };
}
