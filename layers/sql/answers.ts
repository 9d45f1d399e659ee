/** What a model's functions give in SQL, on Athena and in DuckDB alike. */

import type { Classified } from '../models/classification.js';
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
const WITH_TOP = { topK: TOP_CLASSES } as const;

export type AnswerType = 'text' | 'texts' | 'double' | 'doubles' | 'boolean';

export function answerTypeOf(predictor: Predictor, kind: AnswerKind): AnswerType {
  if (kind === 'labels') return givesSeveralLabels(predictor) ? 'texts' : 'text';
  return ({ scores: 'doubles', top: 'text', familiarity: 'double', unfamiliar: 'boolean', reason: 'text' } as const)[
    kind
  ];
}

/** A function's value for one image. */
export function giveAnswer({ predict, score }: Classified, kind: AnswerKind): SqlAnswer {
  if (kind === 'scores') return score();
  if (kind === 'top') return JSON.stringify(predict(WITH_TOP).top);
  if (kind !== 'labels') return predict()[kind] ?? null;
  const { prediction, predictions } = predict();
  return predictions ?? prediction ?? null;
}
