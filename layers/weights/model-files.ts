import { createHash } from 'node:crypto';
import * as z from 'zod';
import { compareText } from '../collections.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { readDocument } from '../storage/documents.js';
import { FolderStore } from '../storage/folder-store.js';
import { absoluteLocation, openParent, openStore, statLocation } from '../storage/locations.js';
import { type Entry, listAll, type Store, streamOf } from '../storage/store.js';
import { withTemporaryFolder } from '../storage/temporary.js';
import { quoted } from '../wording.js';
import { INDEX_FILE, WEIGHTS_FILE } from './hub-names.js';
import { requireRunnableFormat } from './other-formats.js';

/** The files that make up one network. */
export interface ModelFiles {
  readonly store: Store;
  readonly entries: readonly Entry[];
  /** The file to open. For a SavedModel it is `saved_model.pb`. */
  readonly main: string;
}

export const SAVED_MODEL = 'saved_model.pb';
export const NETWORK_FILE = /\.(keras|h5|hdf5|onnx|ort|pb|safetensors|safetensors\.index\.json)$/i;

const SHARD_INDEX = /\.safetensors\.index\.json$/i;
// In the order in which transformers looks for them.
const USUAL_CHECKPOINTS: readonly string[] = [WEIGHTS_FILE, INDEX_FILE];
// What transformers saves for TensorFlow: weights, with no network.
const TRANSFORMERS_H5 = 'tf_model.h5';

const shardIndex = z.object({ weight_map: z.record(z.string(), z.string().regex(/^[^\\/]+\.safetensors$/i)) });

/** Whether a file is a checkpoint's weights, or the index of their shards. */
export function isSafetensors(file: string): boolean {
  return /\.safetensors$/i.test(file) || SHARD_INDEX.test(file);
}

/** From a file, or from the folder of a SavedModel, a TF.js model or one such file. Undefined where there is none. */
export async function findModelFiles(location: string): Promise<ModelFiles | undefined> {
  const folder = openStore(location);
  const candidates = [absoluteLocation(location), folder.locate(SAVED_MODEL), folder.locate('model.json')];
  for (const candidate of candidates) {
    const entry = await statLocation(candidate);
    if (!entry) continue;
    const { store, key: main } = openParent(candidate);
    const others = (await supportingFilesOf(store, main)).sort((a, b) => compareText(a.key, b.key));
    return { store, main, entries: [entry, ...others] };
  }
  const only = await onlyNetworkIn(folder);
  return only === undefined ? undefined : findModelFiles(folder.locate(only));
}

/**
 * The one network file in a folder such as Teachable Machine's download. A whole network is preferred to safetensors.
 */
async function onlyNetworkIn(folder: Store): Promise<string | undefined> {
  const keys = (await listAll(folder, { enter: () => false })).map(({ key }) => key).sort(compareText);
  const all = keys.filter((key) => NETWORK_FILE.test(key) && !key.startsWith('.'));
  const graphs = all.filter((key) => !isSafetensors(key) && key !== TRANSFORMERS_H5);
  const checkpoint = USUAL_CHECKPOINTS.find((key) => all.includes(key));
  if (graphs.length === 0 && checkpoint !== undefined) return checkpoint;
  const networks = graphs.length > 0 ? graphs : all;
  if (networks.length > 1)
    throw new InputError(`${folder.location} holds several networks: ${quoted(networks)}. Name one of them.`);
  if (networks.length === 0) for (const key of keys) requireRunnableFormat(folder.locate(key));
  return networks[0];
}

async function supportingFilesOf(store: Store, main: string): Promise<Entry[]> {
  if (main === SAVED_MODEL)
    return (await listAll(store, { enter: (folder) => /^(variables|assets)\b/.test(folder) })).filter(({ key }) =>
      key.includes('/'),
    );
  // Where exporters put the weights of an ONNX model that is too large for one file.
  if (main.endsWith('.onnx'))
    return (await Promise.all([`${main}.data`, `${main}_data`].map((key) => store.stat(key)))).filter(
      (entry) => entry !== undefined,
    );
  if (SHARD_INDEX.test(main)) return shardsOf(store, main, await shardNamesIn(store, main));
  if (!main.endsWith('.json')) return [];
  const manifest = ((await jsonIn(store, main)) as { weightsManifest?: { paths: string[] }[] } | null)?.weightsManifest;
  if (!manifest)
    throw new InputError(
      `${store.locate(main)} is not a TF.js model. For a model that Graft trained, use "graft predict".`,
    );
  const keys = manifest.flatMap(({ paths }) => paths);
  return shardsOf(store, main, keys);
}

async function shardNamesIn(store: Store, index: string): Promise<string[]> {
  const { data } = shardIndex.safeParse(await jsonIn(store, index));
  if (data) return [...new Set(Object.values(data.weight_map))];
  throw new InputError(`${store.locate(index)} is damaged: it does not list the shards beside it. Copy it again.`);
}

function shardsOf(store: Store, main: string, keys: readonly string[]): Promise<Entry[]> {
  const shard = async (key: string): Promise<Entry> => {
    const entry = await store.stat(key);
    if (!entry)
      throw new InputError(`${store.locate(key)} is missing, and ${main} needs it. Copy the model's whole folder.`);
    return entry;
  };
  return Promise.all(keys.map(shard));
}

/** Gives `use` a path on this machine for the main file, which is a temporary copy if it is in S3 or an archive. */
export function withLocalFile<T>({ store, main, entries }: ModelFiles, use: (path: string) => Promise<T>): Promise<T> {
  if (store instanceof FolderStore) return use(store.locate(main));
  return withTemporaryFolder('network', async (folder) => {
    const copies = openStore(folder);
    await copies.write(main, streamOf(store, entries[0]));
    return use(copies.locate(main));
  });
}

/**
 * The digests of all the files' content, joined in order. For one file they are what `sha256sum` and `md5sum` print.
 */
export async function digestsOf({ store, entries }: ModelFiles): Promise<[sha256: string, md5: string]> {
  const sha256 = createHash('sha256');
  const md5 = createHash('md5');
  for (const entry of entries)
    for await (const chunk of streamOf(store, entry)) for (const hash of [sha256, md5]) hash.update(chunk);
  return [`sha256:${sha256.digest('hex')}`, `md5:${md5.digest('hex')}`];
}

export async function jsonIn(store: Store, key: string): Promise<unknown> {
  return parseJson(await readDocument(store, key));
}
