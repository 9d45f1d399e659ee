import { parseRequest } from '../contracts/requests.js';
import type { FeatureResources } from '../local/cached-features.js';
import { requireRunFolder } from '../local/destination.js';
import { runLocally } from '../local/driver.js';
import type { Store } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import type { TrainingRecipe } from '../training/recipe.js';
import type { Manifest } from './manifest.js';

/** Trains on the manifest with the same recipe each time, so that only the labels differ. */
export async function retrain(
  recipe: TrainingRecipe,
  manifest: Manifest,
  out: Store,
  resources: FeatureResources,
): Promise<void> {
  const request = parseRequest('train', {
    data: manifest.location,
    pathColumn: 'origin',
    labelColumn: manifest.labelColumn,
    multiLabel: taskOf(recipe).isMultiLabel,
    autoGroup: recipe.autoGroup,
    weights: resources.weights,
  });
  await requireRunFolder(out, 'train');
  await runLocally(request, { ...resources, out }, { networks: recipe.features, kept: recipe });
}
