import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import type { Group } from 'h5wasm';
import { InputError, messageOf } from '../../errors.js';
import type { Weight } from '../weight.js';
import { isModel, parseKerasModel, type Serialized } from './config.js';
import { legacyLayers, weightAt, withHdf5 } from './hdf5.js';
import { type KerasModel, type Layer, weightCounts } from './model.js';
import { builderFor, EXPORT_ADVICE, kerasToOnnx, unconvertible } from './to-onnx.js';

/** Converts a `.h5` or `.keras` file. It reads JSON and numbers only, so nothing in the file runs. */
export async function importKeras(path: string, shownAs: string, cut?: string): Promise<Uint8Array> {
  const bytes = await readFile(path);
  // Keras 2 wrote HDF5 under either extension.
  if (bytes.toString('latin1', 0, 2) !== 'PK') return withHdf5(path, shownAs, (root) => fromLegacy(root, shownAs, cut));
  const { config, version, weights } = unpack(bytes, shownAs);
  const folder = await mkdtemp(join(tmpdir(), 'graft-keras-'));
  try {
    await writeFile(join(folder, 'weights.h5'), weights);
    return await withHdf5(join(folder, 'weights.h5'), shownAs, (root) => {
      const model = modelOf(config, shownAs);
      const groups = new Map(groupsOf(model, root));
      const weightsOf = (layer: Layer): Weight[] => {
        const [trainable, fixed] = weightCounts(layer);
        return Array.from({ length: trainable + fixed }, (_, at) => weightAt(groups.get(layer) as Group, `vars/${at}`));
      };
      return kerasToOnnx({ file: shownAs, model, weightsOf, version }, cut);
    });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function unpack(archive: Uint8Array, file: string): { config: string; version: number; weights: Uint8Array } {
  try {
    const names = ['config.json', 'metadata.json', 'model.weights.h5'];
    const members = unzipSync(archive, { filter: ({ name }) => names.includes(name) });
    const missing = names.find((name) => !members[name]);
    if (missing) throw new Error(`it has no ${missing}`);
    const [config, metadata, weights] = names.map((name) =>
      Buffer.from(members[name].buffer, members[name].byteOffset, members[name].length),
    );
    return {
      config: config.toString(),
      version: Number.parseInt(JSON.parse(metadata.toString()).keras_version, 10),
      weights,
    };
  } catch (error) {
    throw new InputError(
      `${file} is not a Keras file, or is damaged or cut short (${messageOf(error)}). Save or download it again.`,
    );
  }
}

function modelOf(json: string, file: string): KerasModel {
  // Python writes these bare, as in a compile config's bounds, and JSON has no word for them.
  const serialized: Serialized = JSON.parse(json.replace(/(?<=: )(-?Infinity|NaN)(?=[,}])/g, 'null'));
  if (isModel(serialized)) return parseKerasModel(serialized);
  throw new InputError(
    `${file} holds a subclassed model (${serialized.class_name}), whose layers are joined by Python code. ${EXPORT_ADVICE}`,
  );
}

// A .keras file names each layer's group for its class, and numbers the repeats.
function* groupsOf({ layers }: KerasModel, parent: Group): Iterable<[Layer, Group]> {
  const container = ['layers', '_layer_checkpoint_dependencies'].find((name) =>
    parent.keys().some((key) => key.split('\\')[0] === name),
  );
  const seen = new Map<string, number>();
  for (const layer of layers) {
    const base = layer.type
      .replace(/(.)([A-Z][a-z]+)/g, '$1_$2')
      .replace(/([a-z])([A-Z])/g, '$1_$2')
      .toLowerCase();
    const repeat = seen.get(base) ?? 0;
    seen.set(base, repeat + 1);
    if (!layer.model && weightCounts(layer).every((count) => count === 0)) continue;
    const group = parent.get(`${container}/${repeat > 0 ? `${base}_${repeat}` : base}`) as Group;
    if (layer.model) yield* groupsOf(layer.model, group);
    else yield [layer, group];
  }
}

function fromLegacy(root: Group, file: string, cut?: string): Uint8Array {
  const config = root.attrs.model_config?.value;
  if (typeof config !== 'string') {
    throw new InputError(
      `${file} holds weights and no model. Save the whole model with model.save(), or give it as --weights for a built-in backbone.`,
    );
  }
  const model = modelOf(config, file);
  const version = Number.parseInt(String(root.attrs.keras_version?.value ?? 2), 10);
  const stored = legacyLayers(root);
  const weights = new Map<Layer, (() => Weight)[]>();
  const spoilers = new Map<Layer, Layer>();
  for (const top of model.layers) {
    const owners = ownersIn(top);
    const readers = stored.get(top.name) ?? [];
    // One layer with an unknown number of weights shifts all that follow it in the same group.
    const spoiler =
      owners.length === readers.length
        ? undefined
        : (leavesOf(top).find((leaf) => !builderFor(leaf) && leaf.type !== 'InputLayer') ?? top);
    for (const [at, owner] of owners.entries()) {
      if (spoiler) spoilers.set(owner, spoiler);
      else weights.set(owner, [...(weights.get(owner) ?? []), readers[at]]);
    }
  }
  const weightsOf = (layer: Layer): Weight[] => {
    const spoiler = spoilers.get(layer);
    if (spoiler) throw unconvertible(file, spoiler, 'its weights are not as Graft expects');
    return (weights.get(layer) ?? []).map((read) => read());
  };
  return kerasToOnnx({ file, model, weightsOf, version }, cut);
}

function leavesOf(layer: Layer): Layer[] {
  return layer.model ? layer.model.layers.flatMap(leavesOf) : [layer];
}

/** The owner of each weight in a top layer's group, where all the trainable ones come before all the others. */
function ownersIn(top: Layer): Layer[] {
  const slots = leavesOf(top).flatMap((layer) => {
    const [trainable, fixed] = weightCounts(layer);
    const frozen = layer.config.trainable === false;
    return Array.from({ length: trainable + fixed }, (_, at) => ({ layer, late: frozen || at >= trainable }));
  });
  return slots.sort((a, b) => Number(a.late) - Number(b.late)).map(({ layer }) => layer);
}
