import * as z from 'zod';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import type { Entry, Store } from '../storage/store.js';

/** Where one tensor is in a safetensors file. */
export interface StoredTensor {
  readonly name: string;
  readonly dtype: string;
  readonly shape: readonly number[];
  /** The file's key in its store. */
  readonly key: string;
  readonly offset: number;
  readonly length: number;
}

interface FloatType {
  readonly bytes: number;
  readonly decode: (data: ArrayBuffer) => Float32Array;
}

const FLOAT_TYPES: Readonly<Record<string, FloatType | undefined>> = {
  F64: { bytes: 8, decode: (data) => new Float32Array(new Float64Array(data)) },
  F32: { bytes: 4, decode: (data) => new Float32Array(data) },
  F16: { bytes: 2, decode: fromFloat16 },
  BF16: { bytes: 2, decode: fromBfloat16 },
};

// A file is the length of its header, the header as JSON, and then the tensors' bytes.
const LENGTH_BYTES = 8;
// The format's own limit.
const MAX_HEADER_BYTES = 100_000_000;
const GIT_LFS_POINTER_START = 'version ';

const count = z.int().min(0);
const headerSchema = z.preprocess(
  (json) => (typeof json === 'object' && json !== null ? { ...json, __metadata__: undefined } : json),
  z.record(
    z.string(),
    z.object({ dtype: z.string(), shape: z.array(count), data_offsets: z.tuple([count, count]) }).optional(),
  ),
);

/** Reads only the file's header. */
export async function listTensors(store: Store, { key, size }: Entry): Promise<StoredTensor[]> {
  const damaged = (cause: string): InputError =>
    new InputError(`${store.locate(key)} is not a whole safetensors file: ${cause}. Download or copy it again.`);
  if (size < LENGTH_BYTES) throw damaged('it ends before its header');
  const start = Buffer.from(await store.read(key, { length: LENGTH_BYTES }));
  if (start.toString() === GIT_LFS_POINTER_START)
    throw new InputError(
      `${store.locate(key)} is a Git LFS pointer, not the weights. Run "git lfs pull" in its folder.`,
    );
  const headerBytes = Number(start.readBigUInt64LE());
  if (headerBytes === 0 || headerBytes > MAX_HEADER_BYTES) throw damaged('it does not start with a header');
  const dataStart = LENGTH_BYTES + headerBytes;
  if (dataStart > size) throw damaged('it ends inside its header');
  const text = new TextDecoder().decode(await store.read(key, { offset: LENGTH_BYTES, length: headerBytes }));
  const { data: header } = headerSchema.safeParse(parseJson(text));
  if (!header) throw damaged('its header is damaged');

  return Object.entries(header).flatMap(([name, tensor]) => {
    if (!tensor) return [];
    const { dtype, shape } = tensor;
    const [from, to] = tensor.data_offsets;
    if (dataStart + to > size) throw damaged(`it ends before the end of the tensor ${name}`);
    const type = FLOAT_TYPES[dtype];
    if (type && to - from !== shape.reduce((a, b) => a * b, type.bytes))
      throw damaged(`the tensor ${name} does not have as many bytes as its shape needs`);
    return [{ name, dtype, shape, key, offset: dataStart + from, length: to - from }];
  });
}

/** A tensor's values, row-major. */
export async function readTensor(
  store: Store,
  { name, dtype, key, offset, length }: StoredTensor,
): Promise<Float32Array> {
  const type = FLOAT_TYPES[dtype];
  if (!type)
    throw new InputError(
      `The tensor ${name} in ${store.locate(key)} is ${dtype}, and Graft reads ${Object.keys(FLOAT_TYPES).join(', ')}. Use the model's unquantised weights.`,
    );
  const bytes = await store.read(key, { offset, length });
  const ownsBuffer = bytes.byteLength === bytes.buffer.byteLength;
  return type.decode((ownsBuffer ? bytes : new Uint8Array(bytes)).buffer as ArrayBuffer);
}

// A bfloat16 is the upper half of a float32.
function fromBfloat16(data: ArrayBuffer): Float32Array {
  const bits = new Uint32Array(new Uint16Array(data));
  for (let at = 0; at < bits.length; at++) bits[at] <<= 16;
  return new Float32Array(bits.buffer);
}

let float16Values: Float32Array | undefined;

function fromFloat16(data: ArrayBuffer): Float32Array {
  float16Values ??= Float32Array.from({ length: 2 ** 16 }, (_, bits) => float16Of(bits));
  const values = new Float32Array(new Uint16Array(data));
  for (let at = 0; at < values.length; at++) values[at] = float16Values[values[at]];
  return values;
}

function float16Of(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}
