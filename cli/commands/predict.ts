import { type PredictionRow, type PredictOptions, predict } from '../../layers/api/row-verbs.js';
import { labelText } from '../../layers/datasets/label-sets.js';
import { percent } from '../../layers/wording.js';
import { dataOf, showRows } from '../rows.js';
import { untilStopped } from '../stopping.js';
import { shortPath } from '../text.js';

export function run(model: string, paths: string[], flags: Omit<PredictOptions, 'model' | 'data'>): Promise<void> {
  const stop = new AbortController();
  // Ctrl-C is the normal way to end a watch, so it stops cleanly and exits with 0.
  if (flags.watch) untilStopped().then(() => stop.abort());
  return showRows(predict, { ...flags, model, data: dataOf(paths), signal: stop.signal }, cellsOf);
}

function cellsOf({
  origin,
  prediction,
  predictions,
  probability,
  top,
  unfamiliar,
  reason,
  error,
  modelVersion,
  predictedAt,
}: PredictionRow): Record<string, string> {
  const highest = probability ? Math.max(...Object.values(probability)) : top?.[0].probability;
  // Under a rule for recall, the predicted class need not be the likeliest.
  const confidence = (prediction ? probability?.[prediction] : undefined) ?? highest;
  const ranked = top
    ?.map((each) => `${each.description?.split(',')[0] ?? each.class} ${percent(each.probability)}`)
    .join(', ');
  return {
    prediction: predictions ? labelText(predictions) : (prediction ?? '-'),
    probability: confidence === undefined ? '-' : percent(confidence),
    // A watch outlives versions, so each of its lines says which one made it.
    ...(predictedAt && { time: predictedAt, version: modelVersion }),
    origin: shortPath(origin),
    '': error ? `not read: ${error}` : [unfamiliar && 'unfamiliar', reason, ranked].filter(Boolean).join(': '),
  };
}
