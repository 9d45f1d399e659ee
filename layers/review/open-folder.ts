import { spread, sum } from '../collections.js';
import { parseRequest, type Request, sourcesOf } from '../contracts/requests.js';
import { surveyPixels } from '../datasets/pixel-survey.js';
import { findImages } from '../datasets/source.js';
import { InputError } from '../errors.js';
import { rowOf } from '../learning/matrix.js';
import type { Prior } from '../learning/prior.js';
import { CachedFeatures, type FeatureResources } from '../local/cached-features.js';
import { requireOutside } from '../local/destination.js';
import { type ClassTexts, classTextsOf } from '../models/class-texts.js';
import type { Model } from '../models/model.js';
import { describeClasses, readsTexts, zeroShotModel } from '../models/zero-shot.js';
import { type FeatureSpec, withPixelRules } from '../networks/spec.js';
import { adaptSpecs } from '../planning/adapt-specs.js';
import { announceDownloads } from '../planning/forecast.js';
import { networksFor, planRecipe } from '../planning/recipes.js';
import { LABELS_FILE } from '../run/run.js';
import { digestOf } from '../storage/digest.js';
import { openStore } from '../storage/locations.js';
import { taskNameOf } from '../tasks/tasks.js';
import { ImageFiles } from './image-files.js';
import { LabelStore } from './label-store.js';
import { Manifest } from './manifest.js';
import type { ReviewSetup } from './open-run.js';
import { openPool, type UnlabelledPool } from './pool.js';
import { IMAGES_PER_TEST_IMAGE } from './ranking.js';
import { keepFormerOriginals, requireOutFolder } from './review-folder.js';
import { findManifest, holdsReview } from './review-place.js';
import { Trainer } from './trainer.js';

type Review = Request<'review'>;

// The logit that the prior adds for a cosine of 1, before labels weaken it. SigLIP's own scale, 117, would overrule the
// labels.
const PRIOR_STRENGTH = 70;
const IMAGES_TO_MEASURE = 200;

/** Sets up a review that starts from unlabelled images and the names of their classes. */
export async function openFolder(request: Review, resources: FeatureResources): Promise<ReviewSetup> {
  const { data, multiLabel: isMultiLabel = false, seed } = request;
  if (data === undefined || request.out === undefined || request.classes === undefined)
    throw new InputError(
      'Name a run to review or, to start with no labels, images with --classes and --out, as in: graft review photos/ --classes daisy,rose --out runs/flowers',
    );
  const classes = await classTextsOf(request.classes, request.encoding);
  const out = openStore(request.out);
  const sources = sourcesOf({ ...request, data });
  requireOutside(out.location, '--out', sources);
  requireOutside(resources.cache.location, 'The cache', sources);
  await requireOutFolder(out);
  await keepFormerOriginals(out, request.encoding);

  const labelsFile = (await holdsReview(out)) ? await findManifest(out) : out.locate(LABELS_FILE);
  const files = new ImageFiles(request, resources.signal);
  const labelStore = new LabelStore(new Manifest(labelsFile, isMultiLabel, request.encoding), files);
  const trainer = new Trainer({ run: out, out }, labelStore, files, resources);
  await trainer.followLive();
  const spec = await specFor(data, request, resources);
  // A hash of the content or group picks the test set, so it stays the same whatever is added, moved or labelled.
  const isTest = (key: string): boolean =>
    Number.parseInt(digestOf(`test ${seed} ${key}`).slice(0, 8), 16) % IMAGES_PER_TEST_IMAGE === 0;
  const reopenPool = (): Promise<UnlabelledPool> => openPool(data, request, labelStore, spec, resources, isTest);
  const pool = await reopenPool();
  if (pool.ids.length === 0) throw new InputError(`${data} has no image that can be read. ${pool.notes.join(' ')}`);

  const zeroShot = await zeroShotOf(classes, { spec, pool, isMultiLabel }, resources);
  const planned = planRecipe(parseRequest('train', { data, seed }), [spec], {
    features: [spec],
    prior: zeroShot?.prior,
  });
  const recipe = { ...planned, task: taskNameOf(isMultiLabel) };
  const labels = [...classes.keys()];
  return { labelStore, trainer, spec, labels, pool, reopenPool, recipe, zeroShot: zeroShot?.model };
}

/** The networks that `graft train` would use on these images. */
async function specFor(data: string, request: Review, resources: FeatureResources): Promise<FeatureSpec> {
  const { preset, backbone, weights, preprocessing } = request;
  const training = parseRequest('train', { data, preset, backbone, weights, preprocessing });
  const { files } = await findImages(data, request, { labels: 'ignored' });
  const [spec] = await adaptSpecs(await networksFor(training, resources.weightStore), training, files);
  await announceDownloads(resources, spec, files.length);
  return withPixelRules(spec, (await surveyPixels(files, {})).rules);
}

/** The zero-shot model and the training prior for the class names. Undefined unless a network has a text tower. */
async function zeroShotOf(
  classes: ClassTexts,
  { spec, pool, isMultiLabel }: { spec: FeatureSpec; pool: UnlabelledPool; isMultiLabel: boolean },
  resources: FeatureResources,
): Promise<{ model: Model; prior: Prior } | undefined> {
  const network = spec.find(readsTexts);
  if (!network) return undefined;
  const described = await describeClasses(network, classes, resources);
  // A cosine divides by each embedding's length, which a linear head cannot do, so the mean length is used.
  const keys = spread([...pool.files.values()], IMAGES_TO_MEASURE).map(({ cacheKey }) => cacheKey);
  const { features } = await new CachedFeatures([network], resources).read(keys);
  const lengths = keys.map((_, row) => Math.hypot(...rowOf(features, row).subarray(0, described.directions[0].length)));
  const factor = (PRIOR_STRENGTH * keys.length) / sum(lengths);
  const priors = [...classes.keys()].map((label, at) => ({
    label,
    coefficients: Array.from(described.directions[at], (value) => factor * value),
  }));
  return { model: zeroShotModel(described, isMultiLabel), prior: { network: network.digest, classes: priors } };
}
