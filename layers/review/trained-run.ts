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
import { openParent, openStore, statLocation } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import type { TrainingRecipe } from '../training/recipe.js';
import type { ImageFiles } from './image-files.js';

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
  /** The labels that the model gave each test image, by origin. */
  readonly predicted: ReadonlyMap<string, readonly string[]>;
}

const IMAGES_LOOKED_FOR = 20;

export async function openTrainedRun(location: string, files: ImageFiles): Promise<TrainedRun> {
  const store = (await statLocation(location)) ? openParent(location).store : openStore(location);
  const { evaluation, recipe } = (await readStoredRun(store)) ?? {};
  if (!evaluation)
    throw new InputError(
      `There is no run at ${location}. Name the folder that "graft train" wrote or, to label a folder of unlabelled images, give --classes and --out.`,
    );
  if (evaluation.counts.train === 0)
    throw new InputError(
      `${location} only scores a model, and test images are not reviewed. Name the folder that "graft train" wrote.`,
    );
  if (evaluation.crossValidated)
    throw new InputError(
      `${location} has no test set, which a review needs to measure its changes. Train without --test-fraction 0 and review that run.`,
    );
  if (!recipe)
    throw new InputError(
      `${location} was trained on a table of features, so there are no pictures to review. Train on the images themselves.`,
    );

  const model = await loadModel(store.location);
  const task = taskOf(model);
  const [given, [predicted]] = [task.labelColumn, task.predictionColumns(model.labels)];
  const read = (name: string): ReturnType<typeof readLabelRows> =>
    readLabelRows(store.locate(name), taskOf(model).isMultiLabel, files.request.encoding);
  const tested = await read(RESULTS.predictions);
  if (!tested)
    throw new InputError(
      `${store.locate(RESULTS.predictions)} is missing, so the run's test images are not known. Train again.`,
    );
  const listed = (await read(RESULTS.examples))?.map(
    ({ text, labels }): RunImage => ({
      origin: text('origin'),
      labels: labels(given.name) ?? [],
      isTest: text('split') === 'test',
      group: text('group') || undefined,
      digest: digestIn(text('digest')),
    }),
  );
  const test = tested.map(({ text, labels }) => ({
    origin: text('origin'),
    labels: labels(given.name) ?? [],
    isTest: true,
  }));
  const isWhole = (images: readonly RunImage[]): boolean =>
    images.filter(({ isTest }) => !isTest).length === evaluation.counts.train;
  const images =
    listed && isWhole(listed) ? listed : [...(await findTrainedImages(store, model, evaluation, test)), ...test];
  if (!isWhole(images)) throw unlisted(store, evaluation);
  const run = {
    store,
    model,
    evaluation,
    recipe,
    images,
    predicted: new Map(tested.map(({ text, labels }) => [text('origin'), labels(predicted.name) ?? []])),
  };
  return withCurrentOrigins(run, files);
}

async function withCurrentOrigins(run: TrainedRun, files: ImageFiles): Promise<TrainedRun> {
  const { store, model, evaluation, images, predicted } = run;
  // An older run lists no digests, but its model holds a prefix of each training image's digest.
  const mayBe = model.trainedOn ? fingerprintMatcher(model.trainedOn) : undefined;
  const listed = images.map((image) => (image.isTest ? image : { ...image, mayBe }));
  const found = await files.find(listed, store.locate(RESULTS.predictions));
  const places = new Map(images.map(({ origin }, at) => [origin, found[at].origin]));
  const current = (origin: string): string => places.get(origin) ?? origin;
  const findings = evaluation.findings.map((finding) => ({ ...finding, origins: finding.origins.map(current) }));
  return {
    ...run,
    evaluation: { ...evaluation, findings },
    images: images.map((image, at) => ({ ...image, ...found[at] })),
    predicted: new Map([...predicted].map(([origin, labels]) => [current(origin), labels])),
  };
}

/** For a run with no usable examples.csv: lists its data again, and leaves out the test images. */
async function findTrainedImages(
  store: Store,
  model: Model,
  evaluation: Evaluation,
  test: readonly RunImage[],
): Promise<RunImage[]> {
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
  return hasSameLabels ? trained.map((file) => ({ origin: file.origin, labels: labelsOf(file), isTest: false })) : [];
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
