import { ownBucket } from '../aws/functions/step-handler.js';
import { clearTemporaryFiles } from '../aws/functions/temporary-files.js';
import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { openWeightStore } from '../features/open-weight-store.js';
import { interpreterOf, type Prediction, type PredictionChoices } from '../models/interpreter.js';
import { type LoadedPredictor, loadPredictor } from '../models/loaded-predictor.js';
import { specOf } from '../models/predictor.js';
import type { Outcome } from '../networks/running/image-network.js';
import { type Publication, Registry } from '../versions/registry.js';

export interface Published extends LoadedPredictor {
  readonly publication: Publication;
}

export interface Result extends Partial<Prediction> {
  readonly origin?: string;
  readonly error?: string;
  readonly model: string;
  readonly modelVersion: string;
}

// A Lambda function's process lives on between calls, so it keeps the last few models that it used in memory.
const MAX_LOADED = 3;
const loaded: Map<string, LoadedPredictor> = new Map();

/** Opens the model that is published under a name. The name is looked up on every call, so publishing takes effect at once. Calls must not overlap. */
export async function openPublished(name: string): Promise<Published> {
  const registry = new Registry(ownBucket());
  const publication = await registry.current(name);
  const weightStore = openWeightStore({}, () => {}, ownBucket().child(BUCKET_FOLDERS.cache));
  const loadedModel =
    loaded.get(publication.version) ?? (await loadPredictor(await registry.load(publication), weightStore));
  loaded.delete(publication.version);
  loaded.set(publication.version, loadedModel);
  for (const [version, { runner }] of [...loaded].slice(0, -MAX_LOADED)) {
    loaded.delete(version);
    await runner.close();
  }
  await clearTemporaryFiles(
    [...loaded.values()].flatMap(({ predictor }) => specOf(predictor).map(({ digest }) => digest)),
  );
  return { ...loadedModel, publication };
}

export function resultOf(
  { predictor, publication }: Published,
  origin: string | undefined,
  outcome: Outcome,
  choices?: PredictionChoices,
): Result {
  const prediction =
    outcome.error === undefined ? interpreterOf(predictor, choices).predictionOf(outcome.values) : outcome;
  return { origin, ...prediction, model: publication.name, modelVersion: publication.version };
}
