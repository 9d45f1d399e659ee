import { listFiles } from '../../datasets/listing.js';
import type { Listener } from '../events.js';
import { infer, openBackbone } from '../inference.js';
import { loadModel } from '../model.js';
import { parseRequest, type RequestInput } from '../options.js';
import { type Prediction, predictionOf } from '../prediction.js';

export type PredictOptions = RequestInput<'predict'> & { readonly onEvent?: Listener };

/** A prediction, or an `error` for a file that could not be read. */
export interface PredictionRow extends Partial<Prediction> {
  readonly origin: string;
  readonly error?: string;
}

/** Labels images with a saved model: one row for each, in order, as soon as it is ready. */
export async function* predict({ onEvent: notify, ...options }: PredictOptions): AsyncIterable<PredictionRow> {
  const request = parseRequest('predict', options);
  const model = await loadModel(request.model);
  const files = await listFiles(request.data);
  const pool = await openBackbone(model.features);
  try {
    let done = 0;
    for await (const { file, outcome } of infer(pool, files)) {
      notify?.({ type: 'progress', stage: 'Predicting', done: ++done, total: files.length });
      yield {
        origin: file.origin,
        ...(outcome.error === undefined ? predictionOf(model, outcome.values, request.topK) : outcome),
      };
    }
  } finally {
    await pool.close();
  }
}
