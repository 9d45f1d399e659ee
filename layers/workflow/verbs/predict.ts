import type { FeatureTable } from '../../datasets/feature-table.js';
import { openSource } from '../../datasets/source.js';
import { type Column, textColumns } from '../../datasets/writers/columns.js';
import { notifyFound } from '../events.js';
import { openFeatures } from '../feature-tables.js';
import { mapImages } from '../inference.js';
import { loadModel, type Model, requireImageModel } from '../model.js';
import { parseRequest, type RequestInput } from '../options.js';
import { type Prediction, predictionOf } from '../prediction.js';
import { type RowVerb, rowVerb } from './rows.js';

export type PredictOptions = RequestInput<'predict'>;

/** A prediction, or an `error` for a file that could not be read. */
export interface PredictionRow extends Partial<Prediction> {
  readonly origin: string;
  readonly error?: string;
}

/** Labels images, or rows of features, with a saved model: one row for each, in order. */
export const predict: RowVerb<PredictOptions, PredictionRow> = rowVerb(async (options, notify) => {
  const request = parseRequest('predict', options);
  const model = await loadModel(request.model);
  const { images, table } = await openSource(request.data, request, { labels: 'ignored' });
  const layout = { columns: columnsOf(model, request.topK) };
  if (table) return { layout, rows: predictTable(model, openFeatures(table, request, model), request.topK) };
  notifyFound(images, notify);
  const rows = mapImages(requireImageModel(model), images.files, 'Predicting', notify, ({ origin }, outcome) => ({
    origin,
    ...(outcome.error === undefined ? predictionOf(model, outcome.values, request.topK) : outcome),
  }));
  return { layout, rows };
});

function columnsOf({ labels }: Model, topK?: number): Column[] {
  return [
    ...textColumns('origin', 'prediction'),
    { name: 'probability', type: 'probabilities', labels },
    { name: 'rawPrediction', type: 'doubles' },
    ...(topK ? [{ name: 'top', type: 'ranking' } as const] : []),
    ...textColumns('error'),
  ];
}

async function* predictTable(model: Model, table: FeatureTable, topK?: number): AsyncIterable<PredictionRow> {
  for await (const { origin, values, error } of table.rows())
    yield { origin, ...(values ? predictionOf(model, values, topK) : { error }) };
}
