import { InputError } from '../errors.js';
import { abbreviateHome, absoluteLocation } from '../storage/locations.js';
import { type HubName, hubNameOf, WEIGHTS_FILE } from '../weights/hub-names.js';
import { digestsOf, findModelFiles } from '../weights/model-files.js';
import { requireRunnableFormat } from '../weights/other-formats.js';
import type { WeightStore } from '../weights/weight-store.js';
import type { Family, PublishedNetwork, Source } from './family.js';
import { familyOfFiles, findPublished, PUBLISHED_NETWORKS } from './registry.js';
import { type FeatureChoices, type FeatureSpec, type NetworkSpec, withPooling } from './spec.js';
import { findStartingNetworks } from './starting-networks.js';
import { findStatement } from './stated-input.js';
import { requirePreprocessing } from './users-graph.js';

/** A network that the user named, with its family and its weights identified. */
interface Found {
  readonly family: Family;
  readonly source: Source;
  readonly identity: Pick<NetworkSpec, 'backbone' | 'source' | 'hub'>;
}

// Each option that only some families take, and whether a family takes the value that was given.
const LIMITED_OPTIONS = {
  pooling: ({ poolings }: Family, { pooling = 'avg' }: FeatureChoices): boolean => poolings.includes(pooling),
  precision: ({ precisions }: Family, { precision = 'fp32' }: FeatureChoices): boolean =>
    precisions.includes(precision),
  layer: ({ runsUsersGraph = false }: Family): boolean => runsUsersGraph,
} as const;
type LimitedOption = keyof typeof LIMITED_OPTIONS;

/**
 * Fills in what the user left open, and identifies any file that they named. Nothing is converted. `weightStore` is
 * needed only for a name on the Hugging Face Hub, whose files are downloaded to be identified.
 */
export async function chooseSpec(choices: FeatureChoices, weightStore?: WeightStore): Promise<FeatureSpec> {
  const names = await namesIn(choices.backbone ?? findStartingNetworks().names[0]);
  if (names.length > 1 && choices.weights !== undefined)
    throw new InputError(
      '--weights goes with one backbone. Fetch each with "graft backbones --fetch NAME --weights FILE" first.',
    );
  const all: Found[] = [];
  for (const name of names) all.push(await find(name, choices, weightStore));
  const spec: NetworkSpec[] = [];
  for (const found of all) {
    // Published networks of one family share the first one's frame, so that an image is decoded once for them all.
    const sibling = found.source.published && spec.find(({ family }) => family === found.family.name);
    const frame = sibling && { size: sibling.size, fit: sibling.fit };
    spec.push(await resolve(found, { ...optionsFor(found, all, choices), ...frame }));
  }
  // A checkpoint takes --preprocessing only where its files do not say, which is known once they are read.
  if (choices.preprocessing && !spec.some(({ preprocessing }) => preprocessing))
    throw ownInputError(all[0].source.name);
  if (!choices.mayLackPreprocessing) requirePreprocessing(spec);
  return spec;
}

// A file's name may have a + of its own.
async function namesIn(backbone: string): Promise<string[]> {
  const names = backbone.split('+');
  const isOneFile = names.length === 1 || names.includes('') || (await findModelFiles(backbone)) !== undefined;
  return isOneFile ? [backbone] : [...new Set(names)];
}

function find(name: string, choices: FeatureChoices, weightStore?: WeightStore): Promise<Found> {
  const known = findPublished(name);
  if (known) return findWeights(known.family, known.published, choices);
  if (choices.weights !== undefined)
    throw new InputError(`--weights is for the built-in backbones, and ${name} holds its own. Leave it out.`);
  const hubName = hubNameOf(name);
  if (!hubName) return findUsersNetwork(name);
  if (!weightStore) throw new Error(`chooseSpec needs a weight store to fetch ${name}.`);
  return findOnHub(name, hubName, weightStore, choices);
}

async function findWeights(
  family: Family,
  published: PublishedNetwork,
  { weights, imagenet }: FeatureChoices,
): Promise<Found> {
  const { name } = published;
  const official = imagenet ? published.imagenet : published.weights;
  if (!official)
    throw new InputError(
      `${name} has no ImageNet classifier. Train on it with "graft train --backbone ${name}", or name another.`,
    );
  if (weights === undefined)
    return { family, source: { name, published, digest: official.digest }, identity: { backbone: name } };
  const files = await findModelFiles(weights);
  if (!files) throw new InputError(`--weights ${weights} does not exist. Check the path.`);
  const digests = await digestsOf(files);
  const same = [published.weights, published.imagenet].find((file) => file && digests.includes(file.digest));
  return {
    family,
    source: { name, published, files, digest: same?.digest ?? digests[0] },
    identity: { backbone: name, source: abbreviateHome(absoluteLocation(weights)) },
  };
}

async function findOnHub(
  name: string,
  hubName: HubName,
  weightStore: WeightStore,
  { preprocessing }: FeatureChoices,
): Promise<Found> {
  const { fetchNetwork } = await import('../weights/hub/by-name.js');
  const { files, digest, hub } = await fetchNetwork(hubName, weightStore, {
    catalogue: PUBLISHED_NETWORKS.map(({ weights }) => weights),
    statesItsInput: async (store) => (preprocessing ?? (await findStatement(store))) !== undefined,
    // Families recognise a checkpoint by its configuration alone.
    requireSupported: async (store) => void (await familyOfFiles({ store, main: WEIGHTS_FILE, entries: [] })),
  });
  return {
    family: await familyOfFiles(files),
    source: { name, files, digest },
    identity: { backbone: hub.repository, hub },
  };
}

async function findUsersNetwork(name: string): Promise<Found> {
  requireRunnableFormat(name);
  const files = await findModelFiles(name);
  if (!files)
    throw new InputError(
      `There is no backbone named "${name}", and no network at that path. Name one of ${PUBLISHED_NETWORKS.map((each) => each.name).join(', ')}; ` +
        'OWNER/NAME on the Hugging Face Hub; a .keras, .h5 or .onnx file; or the folder of a SavedModel or a TF.js model.',
    );
  const [digest] = await digestsOf(files);
  const location = absoluteLocation(name);
  return {
    family: await familyOfFiles(files),
    source: { name, files, digest },
    identity: { backbone: location.split(/[\\/]/).findLast(Boolean) ?? location, source: abbreviateHome(location) },
  };
}

/** An option goes to those of the joined networks that take it, and is refused if none does. */
function optionsFor({ family, source }: Found, all: readonly Found[], choices: FeatureChoices): FeatureChoices {
  const own = { ...choices };
  for (const option of Object.keys(LIMITED_OPTIONS) as LimitedOption[]) {
    const takes = (each: Family): boolean => LIMITED_OPTIONS[option](each, choices);
    if (choices[option] === undefined || takes(family)) continue;
    if (!all.some((other) => takes(other.family))) throw refusal(option, choices[option], source.name, family);
    own[option] = undefined;
  }
  return own;
}

function ownInputError(name: string): InputError {
  return new InputError(
    `--layer and --preprocessing are for your own networks, and ${name} has its own. Leave them out.`,
  );
}

function refusal(option: LimitedOption, value: string, name: string, { poolings, precisions }: Family): InputError {
  if (option === 'layer') return ownInputError(name);
  const offered = (option === 'pooling' ? poolings : precisions).join(' or ');
  return new InputError(`${name} does not take --${option} ${value}. Give ${offered}, or leave it out.`);
}

async function resolve({ family, source, identity }: Found, choices: FeatureChoices): Promise<NetworkSpec> {
  const defaults = await family.resolve(source, choices);
  const network = {
    family: family.name,
    converter: family.converter,
    ...identity,
    digest: source.digest,
    filter: 'bilinear' as const,
    ...defaults,
    size: choices.size ?? defaults.size ?? source.published?.size,
    fit: choices.fit ?? defaults.fit ?? 'fill',
    precision: choices.precision ?? (choices.device === 'cuda' ? 'fp32' : (defaults.precision ?? 'fp32')),
    layer: choices.layer,
    ...(choices.imagenet && { imagenet: true }),
  };
  return withPooling(network, choices.pooling ?? 'avg');
}
