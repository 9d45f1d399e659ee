import { fingerprintMatcher } from '../audit/fingerprints.js';
import { spread } from '../collections.js';
import { parseRequest } from '../contracts/requests.js';
import { countClasses } from '../datasets/classes.js';
import { labelsOf } from '../datasets/label-sets.js';
import { digestIn } from '../datasets/manifests/file-digests.js';
import type { FoundImage } from '../datasets/manifests/relocate.js';
import { InputError } from '../errors.js';
import { loadModel, type Model } from '../models/model.js';
import { discover } from '../planning/discover.js';
import type { Evaluation } from '../reports/evaluation.js';
import { isSameSet, readLabelRows } from '../run/label-table.js';
import { RESULTS } from '../run/run.js';
import { readStoredRun } from '../run/stored-run.js';
import { statLocation } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import type { TrainingRecipe } from '../training/recipe.js';
import type { ImageFiles } from './image-files.js';
import { hasLabelSetColumn } from './manifest.js';

export interface RunImage extends FoundImage {
  readonly labels: readonly string[];
  readonly isTest: boolean;
  readonly group?: string;
}

/** A training run as read from its folder, with each image's path updated to where the file is now. */
export interface TrainedRun {
  readonly store: Store;
  readonly model: Model;
  readonly evaluation: Evaluation;
  readonly recipe: TrainingRecipe;
  readonly images: readonly RunImage[];
  /** The user's own images and labels. Absent if no review had a part in `images`. */
  readonly originals?: readonly RunImage[];
}

const IMAGES_LOOKED_FOR = 20;

export async function openTrainedRun(store: Store, files: ImageFiles): Promise<TrainedRun> {
  const { location } = store;
  const { evaluation, recipe } = (await readStoredRun(store)) ?? {};
  if (!evaluation)
    throw new InputError(
      `There is no run at ${location}. Name the folder that "graft train" wrote or, to label a folder of unlabelled images, give --classes and --out.`,
    );
  if (evaluation.counts.train === 0)
    throw new InputError(
      `${location} only scores a model, and test images are not reviewed. Name the folder that "graft train" wrote.`,
    );
  if (!recipe)
    throw new InputError(
      `${location} was trained on a table of features, so there are no pictures to review. Train on the images themselves.`,
    );

  const model = await loadModel(store.location);
  const read = (name: string): Promise<RunImage[] | undefined> =>
    readImages(store.locate(name), files.request.encoding);
  const isWhole = (images: readonly RunImage[]): boolean =>
    images.filter(({ isTest }) => !isTest).length === evaluation.counts.train;
  const listed = await read(RESULTS.examples);
  const images =
    listed && isWhole(listed) ? listed : await listAgain(store, model, evaluation, await read(RESULTS.predictions));
  if (!isWhole(images)) throw unlisted(store, evaluation);
  const originals = await read(RESULTS.originals);

  // An older run lists no digests, but its model holds a prefix of each training image's digest.
  const mayBe = model.trainedOn ? fingerprintMatcher(model.trainedOn) : undefined;
  const used = new Set(images.map(({ origin }) => origin));
  const all = [
    ...images.map((image) => (image.isTest ? image : { ...image, mayBe })),
    ...(originals ?? []).filter(({ origin }) => !used.has(origin)),
  ];
  const found = await files.find(all, store.locate(RESULTS.predictions));
  const places = new Map(all.map(({ origin }, at) => [origin, found[at]]));
  const relocate = (image: RunImage): RunImage => ({ ...image, ...places.get(image.origin) });
  const findings = evaluation.findings.map((finding) => ({
    ...finding,
    origins: finding.origins.map((origin) => places.get(origin)?.origin ?? origin),
  }));
  return {
    store,
    model,
    recipe,
    evaluation: { ...evaluation, findings },
    images: images.map(relocate),
    originals: originals?.map(relocate),
  };
}

/** The rows of one of a run's tables of images. Undefined if there is no such file. */
export async function readImages(location: string, encoding?: string): Promise<RunImage[] | undefined> {
  if (!(await statLocation(location))) return undefined;
  const isMultiLabel = await hasLabelSetColumn(location);
  return (await readLabelRows(location, isMultiLabel, encoding))?.map(({ text, labels }) => ({
    origin: text('origin'),
    labels: labels(isMultiLabel ? 'labels' : 'label') ?? [],
    isTest: text('split') === 'test',
    group: text('group') || undefined,
    digest: digestIn(text('digest')),
  }));
}

/** For a run with no usable examples.csv: lists its data again, and takes the test images from its predictions. */
async function listAgain(
  store: Store,
  model: Model,
  evaluation: Evaluation,
  predicted?: readonly RunImage[],
): Promise<RunImage[]> {
  if (!predicted) throw unlisted(store, evaluation);
  const test = predicted.map((image) => ({ ...image, isTest: true, group: undefined }));
  const request = parseRequest('train', { data: evaluation.data, seed: model.training.seed });
  const found = await discover(request, model).catch((error: unknown) =>
    Promise.reject(error instanceof InputError ? unlisted(store, evaluation) : error),
  );
  if (found === 'table') return [];
  const skipped = (await readLabelRows(store.locate(RESULTS.skipped), false)) ?? [];
  const others = new Set([...test.map(({ origin }) => origin), ...skipped.map(({ text }) => text('origin'))]);
  const trained = found.files.filter(({ origin, side }) => side !== 'test' && !others.has(origin));
  const hasSameLabels = isSameSet(
    countClasses(trained).map(({ label }) => label),
    model.labels,
  );
  if (!hasSameLabels) return [];
  return [...trained.map((file) => ({ origin: file.origin, labels: labelsOf(file), isTest: false })), ...test];
}

function unlisted(store: Store, { data }: Evaluation): InputError {
  return new InputError(
    `${store.location} has no ${RESULTS.examples} that fits it, and ${data} does not hold just the images that it was trained on. Run the same "graft train" again, which takes their features from the cache.`,
  );
}

/** Refuses a run whose images have all gone, judging by a sample of them. */
export async function requireImages({ store, images }: TrainedRun): Promise<void> {
  const present = images.filter(({ problem }) => problem !== 'missing');
  for (const { origin } of spread(present, IMAGES_LOOKED_FOR)) if (await statLocation(origin)) return;
  throw new InputError(
    `The images of ${store.location} are gone, such as ${images[0].origin}. Put them back, or give their new folder too: graft review RUN FOLDER`,
  );
}
