import { BufferReader, Parser } from 'pickleparser';
import { gather, type Weight } from '../../float-tensor.js';

interface TensorView {
  readonly storage: string;
  readonly offset: number;
  readonly shape: readonly number[];
  readonly strides: readonly number[];
}

type StorageId = readonly [kind: string, type: { readonly name: string }, key: string];

// The first pickle holds a ten-byte integer, which the parser refuses.
const MAGIC_PICKLE_BYTES = 15;

/**
 * Reads the float tensors of a state dict in PyTorch's legacy format: five pickles, then each storage's
 * element count and data. Names in the pickles resolve to the stand-ins here, so no code in the file runs.
 */
export function readCheckpoint(file: Uint8Array): ReadonlyMap<string, Weight> {
  const elementBytes = new Map<string, number>();
  const parser = new Parser({
    nameResolver: { resolve: (_module: string, name: string) => standIn(name) },
    persistentResolver: {
      resolve: (id: unknown): string => {
        const [, type, key] = id as StorageId;
        elementBytes.set(key, type.name === 'LongStorage' ? 8 : 4);
        return key;
      },
    },
  });
  const reader = new BufferReader(file);
  reader.skip(MAGIC_PICKLE_BYTES);
  const [, , tensors, keys] = Array.from({ length: 4 }, () => parser.read<unknown>(reader));

  const storages = new Map<string, Float32Array>();
  for (const key of keys as string[]) {
    const width = elementBytes.get(key) ?? 4;
    const bytes = reader.bytes(reader.uint64() * width);
    if (width === 4) storages.set(key, new Float32Array(new Uint8Array(bytes).buffer));
  }
  const weights = new Map<string, Weight>();
  for (const [name, view] of Object.entries(tensors as Record<string, TensorView>)) {
    const storage = storages.get(view.storage);
    // These weights came from TensorFlow, and PyTorch kept them in its order behind strides.
    if (storage) weights.set(name, gather(storage, view.shape, view.strides, view.offset));
  }
  return weights;
}

function standIn(name: string): (...args: never[]) => object {
  if (name === '_rebuild_tensor_v2') {
    return (storage: string, offset: number, shape: number[], strides: number[]): TensorView => ({
      storage,
      offset,
      shape,
      strides,
    });
  }
  return Object.defineProperty(() => ({}), 'name', { value: name });
}
