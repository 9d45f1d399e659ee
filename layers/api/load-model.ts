/// <reference lib="esnext.disposable" preserve="true" />

import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { classNamesOf, openPredictor } from '../models/predictor.js';
import { fileOfBytes, type ImageInput, requireImageInput } from '../rows/image-list.js';
import { absoluteLocation } from '../storage/locations.js';
import { type Abortable, closingOn, stoppingOn } from './abort.js';
import type { PredictionResult } from './row-verbs.js';

export type LoadModelOptions = Omit<RequestInput<'loadModel'>, 'model'> &
  NetworkOptions &
  Abortable & { readonly onEvent?: Listener };

/** A model that stays in memory, to label images one at a time. */
export interface LoadedModel extends AsyncDisposable {
  /** The class names, in the order of `rawPrediction`. Undefined for a user's own network that names no classes. */
  readonly labels: readonly string[] | undefined;
  /**
   * Gives the same row as the `predict` function. An image that cannot be read gives a row with `error`, and does not
   * throw. Calls may overlap. A string is opened as a path or an `s3://` URI, so never pass one that a client sent.
   */
  predict(image: ImageInput): Promise<PredictionResult>;
  /** Waits for the calls in progress, and then frees the model. `await using` calls it too. */
  close(): Promise<void>;
}

/**
 * Loads a run's folder, a `model.json`, a backbone by name or a user's network. Aborting `signal` closes the model.
 * The file is read once: load it again to use a retrained model.
 */
export async function loadModel(
  model: string,
  { cacheDir, mirror, onEvent, signal, ...options }: LoadModelOptions = {},
): Promise<LoadedModel> {
  const notify = stoppingOn(signal, onEvent);
  const request = parseRequest('loadModel', { ...options, model });
  const weightStore = openWeightStore({ cacheDir, mirror }, notify);
  const predictor = await openPredictor(request.model, weightStore, request);
  const { ServedModel } = await import('../serving/served-model.js');
  const served = await ServedModel.open(predictor, { ...request, weightStore, notify });

  const inProgress = new Set<Promise<unknown>>();
  let closing: Promise<void> | undefined;
  const predict = async (image: ImageInput): Promise<PredictionResult> => {
    if (closing) throw new InputError(`The model ${model} has been closed. Load it again with loadModel.`);
    requireImageInput(image, 'The image');
    const file = typeof image === 'string' ? image : fileOfBytes(image, 0);
    const origin = typeof file === 'string' ? absoluteLocation(file) : file.origin;
    const running = served.classifier.classify(file);
    inProgress.add(running);
    const result = await running.finally(() => inProgress.delete(running));
    const cells = result.error === undefined ? result.predict(request) : { error: result.error };
    return { origin, ...cells, ...served.stamp } as PredictionResult;
  };
  const close = (): Promise<void> => {
    closing ??= Promise.allSettled(inProgress).then(() => served.network.close());
    return closing;
  };
  const labels = classNamesOf(predictor)?.slice();
  return closingOn(signal, { labels, predict, close, [Symbol.asyncDispose]: close });
}
