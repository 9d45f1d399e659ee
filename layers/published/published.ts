import { ownBucket } from '../aws/functions/step-handler.js';
import { clearTemporaryFiles } from '../aws/functions/temporary-files.js';
import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { openWeightStore } from '../features/open-weight-store.js';
import type { Classification } from '../models/classification.js';
import { Classifier } from '../models/classifier.js';
import type { Prediction, PredictionChoices } from '../models/interpreter.js';
import { specOf } from '../models/predictor.js';
import { type Publication, Registry } from '../versions/registry.js';

export interface Published {
  readonly classifier: Classifier;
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
const loaded: Map<string, Classifier> = new Map();

/** Opens the model that is published under a name. The name is looked up on every call, so publishing takes effect at once. Calls must not overlap. */
export async function openPublished(name: string): Promise<Published> {
  const registry = new Registry(ownBucket());
  const publication = await registry.current(name);
  const weightStore = openWeightStore({}, () => {}, ownBucket().child(BUCKET_FOLDERS.cache));
  const classifier =
    loaded.get(publication.version) ?? (await Classifier.open(await registry.load(publication), weightStore));
  loaded.delete(publication.version);
  loaded.set(publication.version, classifier);
  for (const [version, unused] of [...loaded].slice(0, -MAX_LOADED)) {
    loaded.delete(version);
    await unused.close();
  }
  await clearTemporaryFiles(
    [...loaded.values()].flatMap(({ predictor }) => specOf(predictor).map(({ digest }) => digest)),
  );
  return { classifier, publication };
}

export function resultOf(
  { publication }: Published,
  origin: string | undefined,
  result: Classification,
  choices?: PredictionChoices,
): Result {
  const prediction = result.error === undefined ? result.predict(choices) : result;
  return { origin, ...prediction, model: publication.name, modelVersion: publication.version };
}
