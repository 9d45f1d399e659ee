import type { Dataset, Group } from 'h5wasm';
import { InputError, messageOf } from '../../errors.js';
import type { Weight } from '../float-tensor.js';
import { damaged } from './errors.js';

/** Opens an HDF5 file, calls `use`, and closes it. Any unexpected error is reported as damage to the file. */
export async function withHdf5<T>(path: string, shownAs: string, use: (root: Group) => T): Promise<T> {
  const { default: h5wasm } = await import('h5wasm/node');
  // Otherwise the library prints its own trace and carries on.
  (await h5wasm.ready).activate_throwing_error_handler();
  let file: InstanceType<typeof h5wasm.File> | undefined;
  try {
    file = new h5wasm.File(path, 'r');
    return use(file);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = messageOf(error)
      .replace(/^HDF5-DIAG.*minor: /s, '')
      .trim()
      .split('\n')[0];
    throw damaged(shownAs, cause);
  } finally {
    file?.close();
  }
}

/** Reads a list of names from an attribute. Keras splits a long list over several attributes, numbered from 0. */
export function namesIn({ attrs }: Group, attribute: string): string[] {
  const attributes = attribute in attrs ? [attribute] : [];
  for (let suffix = 0; `${attribute}${suffix}` in attrs; suffix++) attributes.push(`${attribute}${suffix}`);
  return attributes.flatMap((each) => [attrs[each].value].flat()).filter((name) => typeof name === 'string');
}

export function weightAt(group: Group, path: string): Weight {
  const { shape, value } = group.get(path) as Dataset;
  const numbers = ArrayBuffer.isView(value) ? (value as Float64Array) : [value];
  return {
    shape: shape ?? [],
    values: value instanceof Float32Array ? value : Float32Array.from<unknown>(numbers, Number),
  };
}

/** A weight in a `.h5` file. Calling it reads the numbers. */
export interface StoredWeight {
  (): Weight;
  /** Such as conv2d/kernel:0. */
  readonly path: string;
  /** Reads the shape alone. */
  shape(): readonly number[];
}

function storedAt(group: Group, path: string): StoredWeight {
  const shape = (): readonly number[] => (group.get(path) as Dataset).shape ?? [];
  return Object.assign((): Weight => weightAt(group, path), { path, shape });
}

/**
 * Each layer's weights, by the layer's name. A `.h5` file has an HDF5 group for each layer, which lists its weights.
 */
export function legacyLayers(root: Group): Map<string, StoredWeight[]> {
  const top = root.keys().includes('model_weights') ? (root.get('model_weights') as Group) : root;
  return new Map(
    namesIn(top, 'layer_names').map((name) => {
      const group = top.get(name) as Group;
      return [name, namesIn(group, 'weight_names').map((path) => storedAt(group, path))];
    }),
  );
}
