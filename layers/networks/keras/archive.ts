/** Reads the `.keras` format: a zip file with the model's description in JSON and its weights in HDF5. */

import { createReadStream } from 'node:fs';
import { open, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Unzip, type UnzipFileInfo, UnzipInflate, unzipSync } from 'fflate';
import type { Group } from 'h5wasm';
import { InputError, messageOf } from '../../errors.js';
import { requireJsonLimits } from '../../json.js';
import { requireExpansionLimit } from '../../storage/archive.js';
import { requireDocumentSize } from '../../storage/documents.js';
import { withTemporaryFolder } from '../../storage/temporary.js';
import type { Weight } from '../weight.js';
import { parseModelJson } from './config.js';
import { damaged, unconvertible } from './errors.js';
import { weightAt, withHdf5 } from './hdf5.js';
import { type KerasModel, type Layer, type WeightSource, weightCounts } from './model.js';
import type { KerasSource } from './to-onnx.js';

const SAVE_AGAIN = 'Save the model again with Keras.';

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
  const { config, version, weights } = unpack(await readFile(path), file);
  return withTemporaryFolder('keras', async (folder) => {
    await writeFile(join(folder, 'weights.h5'), weights);
    return withHdf5(join(folder, 'weights.h5'), file, (root) => {
      const model = parseModelJson(config, file);
      return use({ file, model, version, weightsOf: weightsIn(root, model, file) });
    });
  });
}

/**
 * Calls `use` with the model's description and no weights. Keras writes the description before the weights, so little
 * of the file is read.
 */
export async function withArchivedModel<T>(path: string, file: string, use: (model: KerasModel) => T): Promise<T> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  let isComplete = false;
  const unzip = new Unzip((member) => {
    if (member.name !== 'config.json') return;
    member.ondata = (error: Error | null, chunk: Uint8Array, isLast: boolean): void => {
      if (error) throw error;
      size += chunk.length;
      requireDocumentSize(`The config.json in ${file}`, size, SAVE_AGAIN);
      chunks.push(chunk);
      isComplete = isLast;
    };
    member.start();
  });
  unzip.register(UnzipInflate);
  try {
    for await (const chunk of createReadStream(path)) {
      unzip.push(chunk);
      if (isComplete) return use(parseModelJson(Buffer.concat(chunks).toString(), file));
    }
  } catch (error) {
    throw error instanceof InputError ? error : damaged(file, messageOf(error));
  }
  throw damaged(file, 'it has no config.json');
}

function unpack(archive: Uint8Array, file: string): { config: string; version: number; weights: Uint8Array } {
  try {
    const names = ['config.json', 'metadata.json', 'model.weights.h5'];
    const isWanted = ({ name, originalSize }: UnzipFileInfo): boolean => {
      if (!names.includes(name)) return false;
      if (name.endsWith('.json')) requireDocumentSize(`The ${name} in ${file}`, originalSize, SAVE_AGAIN);
      requireExpansionLimit(file, archive.length, originalSize, SAVE_AGAIN);
      return true;
    };
    const members = unzipSync(archive, { filter: isWanted });
    const missing = names.find((name) => !members[name]);
    if (missing) throw new Error(`it has no ${missing}`);
    const [config, metadata, weights] = names.map((name) =>
      Buffer.from(members[name].buffer, members[name].byteOffset, members[name].length),
    );
    return {
      config: config.toString(),
      version: Number.parseInt(JSON.parse(requireJsonLimits(metadata.toString(), file)).keras_version, 10),
      weights,
    };
  } catch (error) {
    throw error instanceof InputError ? error : damaged(file, messageOf(error));
  }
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
