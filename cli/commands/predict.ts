import { percent } from '../../layers/wording.js';
import { type PredictionRow, type PredictOptions, predict } from '../../layers/workflow/verbs/predict.js';
import { showRows } from '../rows.js';
import { shortPath } from '../text.js';

export function run(model: string, data: string, flags: Omit<PredictOptions, 'model' | 'data'>): Promise<void> {
  return showRows(predict, { ...flags, model, data }, cellsOf);
}

function cellsOf({ origin, prediction = '', probability, top, error }: PredictionRow): Record<string, string> {
  const ranked = top?.map((each) => `${each.class} ${percent(each.probability)}`).join(', ');
  return {
    prediction: error ? '-' : prediction,
    probability: probability ? percent(probability[prediction]) : '-',
    origin: shortPath(origin),
    '': error ? `not read: ${error}` : (ranked ?? ''),
  };
}
