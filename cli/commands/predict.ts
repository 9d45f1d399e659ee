import { percent } from '../../layers/wording.js';
import { type PredictionRow, type PredictOptions, predict } from '../../layers/workflow/verbs/row-verbs.js';
import { showRows } from '../rows.js';
import { shortPath } from '../text.js';

export function run(model: string, data: string, flags: Omit<PredictOptions, 'model' | 'data'>): Promise<void> {
  return showRows(predict, { ...flags, model, data }, cellsOf);
}

function cellsOf({ origin, prediction = '', probability, top, error }: PredictionRow): Record<string, string> {
  const confidence = probability?.[prediction] ?? top?.[0].probability;
  const ranked = top
    ?.map((each) => `${each.description?.split(',')[0] ?? each.class} ${percent(each.probability)}`)
    .join(', ');
  return {
    prediction: error ? '-' : prediction,
    probability: confidence === undefined ? '-' : percent(confidence),
    origin: shortPath(origin),
    '': error ? `not read: ${error}` : (ranked ?? ''),
  };
}
