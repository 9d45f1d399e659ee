import { existsSync, realpathSync } from 'node:fs';
import { InputError, StorageError } from '../errors.js';
import { expandHome } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import type { Download } from '../weights/download.js';
import type { PinnedFiles } from '../weights/hub/by-digest.js';
import { digestsOf, findModelFiles, type ModelFiles } from '../weights/model-files.js';
import type { WeightStore } from '../weights/weight-store.js';
import { hasEmbeddedConversions, locateEmbedded } from './embedded.js';
import type { PublishedNetwork, Weights } from './family.js';
import { DEFAULT_BACKBONE, SMALL_BACKBONE } from './presets.js';
import { familyOf, PUBLISHED_NETWORKS } from './registry.js';
import type { NetworkSpec } from './spec.js';
import { OFFLINE_ADVICE } from './starting-networks.js';

export function isEmbedded(network: NetworkSpec): boolean {
  return familyOf(network).isEmbedded?.(network) ?? hasEmbeddedConversions(network);
}

/** The published file that has a network's weights, if one does. */
export function downloadOf(network: NetworkSpec): Download | undefined {
  return findDownload(familyOf(network).published, network.digest);
}

function findDownload(networks: readonly PublishedNetwork[], digest: string): Download | undefined {
  const files = networks.flatMap(({ weights, imagenet, formerWeights }) => [weights, imagenet, formerWeights]);
  return files.find((file) => file?.digest === digest);
}

/** Whether a network's stored files could be had again: they are published, or are still where they were copied from. */
export async function isReplaceable(digest: string, weightStore: WeightStore): Promise<boolean> {
  if (findDownload(PUBLISHED_NETWORKS, digest)) return true;
  const source = await filesWithDigest(digest, await weightStore.readSource(digest));
  if (!source) return false;
  // The user may have put links to the stored files in the place of their own.
  const stored = await weightStore.find(digest);
  const storedPlaces = new Set(stored && resolveLinks(stored));
  return !resolveLinks(source).some((place) => storedPlaces.has(place));
}

function resolveLinks({ store, entries }: ModelFiles): string[] {
  return entries.map(({ key }) => store.locate(key)).map((place) => (existsSync(place) ? realpathSync(place) : place));
}

/** Whether a network can be opened with no download. Nothing is asked of the Hub, and no digest is checked. */
export async function isAtHand(network: NetworkSpec, weightStore: WeightStore): Promise<boolean> {
  if (isEmbedded(network) || (await weightStore.find(network.digest))) return true;
  const conversions = await weightStore.conversionsOf(network.digest);
  if (conversions.some(({ key }) => key.includes(`-${network.precision}`))) return true;
  return (await (await filesOnHub(network, weightStore))?.seemCached()) ?? false;
}

/** Where the user's own file of a network was, as a location on this machine. */
export function locateSource({ source }: NetworkSpec): string | undefined {
  return source && expandHome(source);
}

/** The folder that a network came from, where the files that describe it are. */
export async function sourceFolderOf(network: NetworkSpec, weightStore: WeightStore): Promise<Store | undefined> {
  const source = locateSource(network);
  if (source !== undefined) return (await findModelFiles(source))?.store;
  return (await filesOnHub(network, weightStore))?.folder;
}

/** Access to a network's weights, which are fetched on first use. `given` is the value of `--weights`. */
export function weightsOf(network: NetworkSpec, weightStore: WeightStore, given?: string): Weights {
  let obtaining: Promise<ModelFiles> | undefined;
  const files = (): Promise<ModelFiles> => {
    obtaining ??= obtainFiles(network, weightStore, given).catch((error: unknown) => {
      const isDefault = given === undefined && [DEFAULT_BACKBONE, SMALL_BACKBONE].includes(network.backbone);
      throw isDefault && error instanceof InputError ? new InputError(`${error.message} ${OFFLINE_ADVICE}`) : error;
    });
    return obtaining;
  };
  return {
    files,
    path: async () => weightStore.pathOf(network.digest, await files()),
    companion: (name, digest) => companionOf(network, weightStore, given, { name, digest }),
    converted: async (name, convert) => {
      const embedded = locateEmbedded(network.digest, name);
      return existsSync(embedded) ? embedded : weightStore.converted(network.digest, name, convert);
    },
  };
}

/**
 * Puts a network's files in the store: from where the user has them, or from where they are published. Files from the
 * Hugging Face Hub stay in its cache, which other programs share.
 */
async function obtainFiles(network: NetworkSpec, weightStore: WeightStore, given?: string): Promise<ModelFiles> {
  const { digest, source, backbone } = network;
  const stored = await weightStore.find(digest);
  if (stored) return stored;
  const files =
    (await filesWithDigest(digest, given ?? locateSource(network))) ??
    (given === undefined ? await filesWithDigest(digest, await weightStore.readSource(digest)) : undefined);
  if (files) return weightStore.addOwn(digest, files);
  const published = downloadOf(network);
  const onHub = await filesOnHub(network, weightStore);
  const cached = await onHub?.fromCache();
  if (cached) return cached;
  if (given === undefined) {
    if (published && (weightStore.options.mirror || !onHub)) return weightStore.download(published);
    if (onHub) return onHub.download();
  }
  const name = published?.fileName ?? source?.split(/[\\/]/).findLast(Boolean) ?? backbone;
  const cause = given === undefined ? `it is not in the cache, nor at ${source} any more` : `${given} is not that file`;
  throw new InputError(
    `The model needs ${name}, with the digest ${digest}, and ${cause}. Give its path with --weights.`,
  );
}

async function companionOf(
  network: NetworkSpec,
  weightStore: WeightStore,
  given: string | undefined,
  { name, digest }: { readonly name: string; readonly digest?: string },
): Promise<Uint8Array> {
  const location = given ?? locateSource(network);
  const folder = location === undefined ? undefined : (await findModelFiles(location))?.store;
  if (await folder?.stat(name)) return (folder as Store).read(name);
  const onHub = await filesOnHub(network, weightStore);
  if (onHub) return onHub.companion(name, digest);
  throw new InputError(`${location} has no ${name}. Copy it there from the network's repository.`);
}

async function filesOnHub(network: NetworkSpec, weightStore: WeightStore): Promise<PinnedFiles | undefined> {
  const from = downloadOf(network)?.from;
  // A `source` means that the user gave their own weights, which are not those of the commit in `hub`.
  const own = network.source === undefined ? network.hub : undefined;
  const hub = own ?? (from && 'repository' in from ? from : undefined);
  if (!hub) return undefined;
  const { PinnedFiles } = await import('../weights/hub/by-digest.js');
  return new PinnedFiles(hub, network.digest, weightStore);
}

async function filesWithDigest(digest: string, location?: string): Promise<ModelFiles | undefined> {
  try {
    const files = location === undefined ? undefined : await findModelFiles(location);
    return files && (await digestsOf(files)).includes(digest) ? files : undefined;
  } catch (error) {
    // The location may be in a bucket that this machine cannot reach. The caller then tries the other sources.
    if (error instanceof InputError || error instanceof StorageError) return undefined;
    throw error;
  }
}
