import { percent } from '../../layers/wording.js';
import { type PredictionRow, type PredictOptions, predict } from '../../layers/workflow/verbs/predict.js';
import { withProgress } from '../progress.js';
import { printRows } from '../rows.js';
import { shortPath } from '../text.js';

type Flags = Omit<PredictOptions, 'model' | 'data'> & { readonly json?: boolean };

export async function run(model: string, data: string, { json, ...flags }: Flags): Promise<void> {
  // On a terminal the rows themselves show the progress.
  const showBars = !process.stdout.isTTY && process.stderr.isTTY === true;
  await withProgress(
    (onEvent) => printRows(predict({ ...flags, model, data, onEvent }), json ? undefined : cellsOf),
    showBars,
  );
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
