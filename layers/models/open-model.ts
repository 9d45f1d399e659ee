import { basename, dirname } from 'node:path';
import { ignoredOptions } from '../datasets/ignored-options.js';
import { isAtHand } from '../networks/locate-weights.js';
import { absoluteLocation, stampOf } from '../storage/locations.js';
import type { WeightStore } from '../weights/weight-store.js';
import { findModelFile, loadModel, MODEL_FILE, type Model, REVIEW_FOLDER } from './model.js';

/** Loads a model to run. `--weights` cannot change its networks: it only says where to find weights that are not cached. */
export async function openModel(
  location: string,
  weights: string | undefined,
  weightStore: WeightStore,
): Promise<Model> {
  const model = await loadModel(location);
  if (weights === undefined || !model.features) return model;
  for (const network of model.features) if (!(await isAtHand(network, weightStore))) return model;
  const [{ message }] = ignoredOptions({ weights }, ['weights'], "Graft already has the model's networks");
  weightStore.options.notify?.({ type: 'warning', message });
  return model;
}

/** What the server calls a model: the name of its folder, or of its own file. */
export function modelNameOf(location: string): string {
  return basename(withoutModelFile(location));
}

/** The title of a model's exported page. A reviewed model has the name of its run, and not of the review's folder. */
export function modelTitleOf(location: string): string {
  const path = withoutModelFile(location);
  return basename(basename(path) === REVIEW_FOLDER ? dirname(path) : path);
}

/** A text that changes when the model's file does. Undefined where the model has no file, as with a backbone's name. */
export async function stampModelFile(location: string): Promise<string | undefined> {
  const file = await findModelFile(location);
  return file && stampOf(file);
}

/** The absolute location of a model, which is the same whether its folder or its `model.json` was named. */
export function withoutModelFile(location: string): string {
  return absoluteLocation(location).replace(new RegExp(`[\\\\/]${MODEL_FILE}$`), '');
}
