import { parseRequest } from '../contracts/requests.js';
import type { Grouped } from '../datasets/groups.js';
import { labelText } from '../datasets/label-sets.js';
import { resolvePaths } from '../datasets/manifests/path-index.js';
import { MIN_IMAGES, type Reference } from '../drift/reference.js';
import { InputError } from '../errors.js';
import type { PackEntry } from '../features/pack.js';
import { CachedFeatures, type FeatureResources } from '../local/cached-features.js';
import { type Model, requireImageModel } from '../models/model.js';
import { ImageFiles } from '../review/image-files.js';
import { openTrainedRun, type RunImage } from '../review/trained-run.js';
import { readStoredRun } from '../run/stored-run.js';
import type { Store } from '../storage/store.js';
import type { FeatureSource } from '../training/examples.js';
import { predictRows } from '../training/predict-rows.js';
import { buildReference, listHeldOut } from '../training/reference.js';

type Row = Grouped & { readonly cacheKey: string };

/** For a model that has no reference, as those of earlier releases do, makes one from its run's test images. */
export async function recoverReference(
  name: string,
  model: Model,
  run: Store | undefined,
  resources: FeatureResources,
): Promise<Reference> {
  const refuse = (cause: string): InputError =>
    new InputError(
      `${name} has no record of the images that it was tested on, and ${cause}. Train it again with "graft train", on ${MIN_IMAGES} or more distinct images: the new model keeps one.`,
    );
  if (!run) throw refuse('is not in the folder of a run, from which Graft could make one');
  const { evaluation, recipe } = (await readStoredRun(run)) ?? {};
  if (!recipe) throw refuse('its run lists no images');
  if (evaluation?.crossValidated) throw refuse('its run has no test set');
  const { images } = await openTrainedRun(run, new ImageFiles(parseRequest('review', {}), resources.signal));
  const tests = images.filter(({ isTest, problem }) => isTest && !problem);
  const tooFew = (): InputError =>
    refuse(`under ${MIN_IMAGES} of its run's test images are distinct and still at hand`);
  const source = await featurize(tests, model, resources);
  if (!source) throw tooFew();
  const { probabilities } = await predictRows(model, source, source.rows);
  const reference = await buildReference(model, source, listHeldOut(source.rows, probabilities, true));
  if (!reference) throw tooFew();
  resources.notify({
    type: 'note',
    message: `${name} has no record of the images that it was tested on, so its run's test images are used. A model that you train again keeps a larger one, which finds more drift.`,
  });
  return reference;
}

/** Undefined if too few of the images can be read. */
async function featurize(
  images: readonly RunImage[],
  model: Model,
  resources: FeatureResources,
): Promise<FeatureSource | undefined> {
  const features = new CachedFeatures(requireImageModel(model), resources);
  const origins = images.map(({ origin }) => origin);
  const found = await resolvePaths(origins, '.', { seed: 0 });
  const { files } = await features.identify(found.map((file, at) => ({ ...file, image: images[at] })));
  const failed = await features.make(files);
  const readable = files.filter(({ cacheKey }) => !failed.has(cacheKey));
  if (readable.length < MIN_IMAGES) return undefined;
  const listKeys = (rows: readonly { readonly cacheKey: string }[]): string[] => rows.map(({ cacheKey }) => cacheKey);
  const entries = await features.describe(listKeys(readable));
  const rows = readable.map(({ origin, cacheKey, image: { labels, group } }, place): Row => {
    const { digest } = entries.get(cacheKey) as PackEntry;
    const label = labelText(labels);
    return { origin, cacheKey, label, labels, subject: group, original: digest, group: group ?? digest, place };
  });
  return {
    rows,
    noun: 'image',
    widthOf: await features.findWidths(listKeys(rows)),
    featuresOf: async (wanted: readonly Row[]) => (await features.read(listKeys(wanted))).features,
  };
}
