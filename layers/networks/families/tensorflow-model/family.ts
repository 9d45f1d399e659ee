import { dirname } from 'node:path';
import { type ModelFiles, SAVED_MODEL } from '../../../weights/model-files.js';
import type { BuiltNetwork, Family, Source, Weights } from '../../family.js';
import { inferPreprocessing } from '../../implied-input.js';
import type { FeatureChoices, NetworkSpec } from '../../spec.js';
import { namedInput, USERS_GRAPH } from '../../users-graph.js';

/** A user's SavedModel or TF.js model, which TensorFlow runs as it is. */
export const tensorflowModel: Family = {
  ...USERS_GRAPH,
  name: 'tensorflow-model',
  converter: 1,
  recognises: ({ main }) => main === SAVED_MODEL || main.endsWith('.json'),
  resolve,
  build,
};

async function resolve({ files }: Source, { preprocessing }: FeatureChoices): Promise<Partial<NetworkSpec>> {
  if (preprocessing) return namedInput(preprocessing);
  const own = files as ModelFiles;
  const reading =
    own.main === SAVED_MODEL
      ? (await import('./saved-model.js')).outlineSavedModel(await own.store.read(own.main))
      : (await import('./js-model.js')).outlineJsModel(own);
  // TensorFlow may still run a graph that Graft cannot follow, and says what is wrong with one that it cannot.
  return namedInput(await reading.then(inferPreprocessing).catch(() => undefined));
}

async function build({ layer }: NetworkSpec, weights: Weights): Promise<BuiltNetwork> {
  const { main } = await weights.files();
  const path = await weights.path();
  return { engine: 'tensorflow', layer, path: main === SAVED_MODEL ? dirname(path) : path };
}
