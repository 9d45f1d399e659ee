import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { BUCKET_FOLDERS, functionName } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { openPredictor, specOf } from '../models/predictor.js';
import { prepareNetworks } from '../networks/prepare.js';
import { isAtHand } from '../networks/weights.js';
import { RESULTS } from '../run/run.js';
import { type Publication, Registry, requireModelName } from '../serving/registry.js';
import { isFolder } from '../storage/folder-store.js';
import { statLocation } from '../storage/locations.js';
import { WeightStore } from '../weights/weight-store.js';
import { type Abortable, stoppingOn, unlessAborted } from './abort.js';

export type PublishOptions = RequestInput<'publish'> & NetworkOptions & Abortable & { readonly onEvent?: Listener };

export interface PublishedModel extends Publication {
  readonly inbox: string;
  readonly predictions: string;
  /** The Lambda functions that serve it. */
  readonly functions: { readonly onDemand: string; readonly athena: string };
}

/** Gives a model a name in a deployed environment, whose inbox and functions use it from their next call. */
export async function publish({
  cacheDir,
  mirror,
  onEvent,
  signal,
  ...options
}: PublishOptions): Promise<PublishedModel> {
  const notify = stoppingOn(signal, onEvent);
  const request = parseRequest('publish', options);
  const [name, { env }] = [requireModelName(request.as), request];
  const { findDeployment } = await import('../aws/deployment.js');
  const { bucket } = await unlessAborted(signal, () => findDeployment(env));
  const inRuns = `${BUCKET_FOLDERS.runs}/${request.model}/${RESULTS.model}`;
  const isRunId =
    /^[\w.@+=-]+$/.test(request.model) &&
    !isFolder(request.model) &&
    !(await statLocation(request.model)) &&
    (await bucket.stat(inRuns));
  const [localWeights, cloudWeights] = [
    openWeightStore({ cacheDir, mirror }, notify),
    new WeightStore(bucket.child(BUCKET_FOLDERS.cache)),
  ];
  const predictor = await openPredictor(isRunId ? bucket.locate(inRuns) : request.model, localWeights, request);

  for (const network of specOf(predictor)) {
    const staged = (await isAtHand(network, localWeights)) ? undefined : await cloudWeights.find(network.digest);
    if (staged) await localWeights.add(network.digest, staged);
    const [{ engine }] = await prepareNetworks([network], localWeights, request.weights);
    if (engine === 'tensorflow')
      throw new InputError(
        `${network.backbone} needs TensorFlow, which does not fit in a function. Use it in batches with --env, or convert it to ONNX.`,
      );
    // The Lambda functions cannot write to the cache, so they need the converted network as well as its weights.
    await localWeights.copyTo(cloudWeights, network.digest);
  }

  signal?.throwIfAborted();
  const publication = await new Registry(bucket).publish(name, predictor, request.model);
  const [inbox, predictions] = [BUCKET_FOLDERS.inbox, BUCKET_FOLDERS.predictions].map((folder) =>
    bucket.locate(`${folder}/${name}/`),
  );
  return {
    ...publication,
    inbox,
    predictions,
    functions: { onDemand: functionName(env, 'predict'), athena: functionName(env, 'athena') },
  };
}
