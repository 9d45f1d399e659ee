/** Reads the `.keras` format: a zip file with the model's description in JSON and its weights in HDF5. */

import { open, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Group } from 'h5wasm';
import { parseJson, requireJsonLimits } from '../../json.js';
import type { Archive } from '../../storage/archive.js';
import { rangedFile } from '../../storage/archive-store.js';
import { requireDocumentSize } from '../../storage/documents.js';
import { openParent } from '../../storage/locations.js';
import { withTemporaryFolder } from '../../storage/temporary.js';
import { openZip } from '../../storage/zip.js';
import type { Weight } from '../float-tensor.js';
import { parseModelJson } from './config.js';
import { damaged, unconvertible } from './errors.js';
import { weightAt, withHdf5 } from './hdf5.js';
import { type KerasModel, type Layer, type WeightSource, weightCounts } from './model.js';
import type { KerasSource } from './to-onnx.js';

// Nearly the most that Node reads in one call. The weights include the optimizer's state, which can triple them.
const MAX_WEIGHTS_BYTES = 2.14e9;

/** Whether the file is a zip. Its extension does not say, because Keras 2 also wrote HDF5 files named `.keras`. */
export async function isArchive(path: string): Promise<boolean> {
  const handle = await open(path);
  try {
    return (await handle.read(Buffer.alloc(2), 0, 2, 0)).buffer.toString('latin1') === 'PK';
  } finally {
    await handle.close();
  }
}

/** Opens the archive at `path` with its weights, calls `use`, and closes it. `file` is its name in error messages. */
export async function withArchive<T>(path: string, file: string, use: (source: KerasSource) => T): Promise<T> {
  const zip = await openKerasZip(path, file);
  const config = await readDocument(zip, 'config.json', file);
  const metadata = parseJson(requireJsonLimits(await readDocument(zip, 'metadata.json', file), file));
  if (!metadata) throw damaged(file, 'its metadata.json is not JSON');
  const version = Number.parseInt((metadata as { keras_version: string }).keras_version, 10);
  return withTemporaryFolder('keras', async (folder) => {
    await writeFile(join(folder, 'weights.h5'), await readMember(zip, 'model.weights.h5', file));
    return withHdf5(join(folder, 'weights.h5'), file, (root) => {
      const model = parseModelJson(config, file);
      return use({ file, model, version, weightsOf: weightsIn(root, model, file) });
    });
  });
}

/** Calls `use` with the model's description. The weights are not read. */
export async function withArchivedModel<T>(path: string, file: string, use: (model: KerasModel) => T): Promise<T> {
  const config = await readDocument(await openKerasZip(path, file), 'config.json', file);
  return use(parseModelJson(config, file));
}

async function openKerasZip(path: string, file: string): Promise<Archive> {
  const { store, key } = openParent(path);
  const { size } = await stat(path);
  return openZip({ ...rangedFile(store, { key, size }), location: file }, MAX_WEIGHTS_BYTES);
}

async function readDocument(zip: Archive, name: string, file: string): Promise<string> {
  requireDocumentSize(`The ${name} in ${file}`, zip.sizes.get(name) ?? 0, 'Save the model again with Keras.');
  return new TextDecoder().decode(await readMember(zip, name, file));
}

function readMember(zip: Archive, name: string, file: string): Promise<Uint8Array> {
  if (!zip.sizes.has(name)) throw damaged(file, `it has no ${name}`);
  return zip.read(name, 0);
}

function weightsIn(root: Group, model: KerasModel, file: string): WeightSource {
  const groups = new Map(groupsOf(model, new Map(groupsIn(root)), ''));
  return (layer: Layer): Weight[] => {
    const [trainable, fixed] = weightCounts(layer);
    const group = groups.get(layer);
    if (trainable + fixed === 0) return [];
    if (!group) throw unconvertible(file, layer, 'its weights are not where Graft expects');
    return Array.from({ length: trainable + fixed }, (_, at) => weightAt(group, `vars/${at}`));
  };
}

/** Every HDF5 group by its path. On Windows, Keras 2.13 to 2.15 wrote a whole path as one name, with backslashes. */
function* groupsIn(parent: Group, prefix: string = ''): Iterable<[string, Group]> {
  for (const name of parent.keys()) {
    const child = name === 'vars' ? undefined : parent.get(name);
    if (!child || !('keys' in child)) continue;
    const path = prefix + name.replaceAll('\\', '/');
    yield [path, child];
    yield* groupsIn(child, `${path}/`);
  }
}

// Pairs each layer with the HDF5 group of its weights. Keras names the group after the layer's class, in snake case,
// and numbers any further layers of that class: dense, dense_1, dense_2.
function* groupsOf(
  { layers }: KerasModel,
  groups: ReadonlyMap<string, Group>,
  prefix: string,
): Iterable<[Layer, Group | undefined]> {
  const container = ['layers', '_layer_checkpoint_dependencies'].find((name) =>
    [...groups.keys()].some((path) => path.startsWith(`${prefix}${name}/`)),
  );
  const seen = new Map<string, number>();
  for (const layer of layers) {
    const base = layer.type
      .replace(/(.)([A-Z][a-z]+)/g, '$1_$2')
      .replace(/([a-z])([A-Z])/g, '$1_$2')
      .toLowerCase();
    const repeat = seen.get(base) ?? 0;
    seen.set(base, repeat + 1);
    const path = `${prefix}${container}/${repeat > 0 ? `${base}_${repeat}` : base}`;
    if (layer.model) yield* groupsOf(layer.model, groups, `${path}/`);
    else yield [layer, groups.get(path)];
  }
}
