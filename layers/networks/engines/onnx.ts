import { readFile } from 'node:fs/promises';
import type { InferenceSession, Tensor as OrtTensor } from 'onnxruntime-common';
import { InputError, messageOf } from '../../errors.js';
import { loadRuntime, openSession } from '../onnx/runtime.js';
import { TAP_PREFIX } from '../taps.js';
import type { Engine, InputInfo, NetworkFile, Tensor } from './engine.js';

type Values = Float32Array | Uint8Array;

const CASTS: Readonly<Record<string, (values: Values) => OrtTensor.DataType>> = {
  float32: (values) => (values instanceof Float32Array ? values : new Float32Array(values)),
  float64: (values) => new Float64Array(values),
  uint8: (values) => (values instanceof Uint8Array ? values : new Uint8Array(values)),
  bool: (values) => new Uint8Array(values),
  int32: (values) => new Int32Array(values),
  int64: (values) => BigInt64Array.from(values, (value) => BigInt(Math.round(value))),
};

const WITHOUT_PAD_FUSION = { optimization: { disable_specified_optimizers: 'Pad_Fusion' } } as const;

/** The first line of ONNX Runtime's message, without its source locations. */
export function runtimeFault(error: unknown): string {
  // NVIDIA's words come after a C++ signature, and before the host's name.
  const fromNvidia = /CU[A-Z_]+ failure \d+: [^;\n]+/.exec(messageOf(error))?.[0];
  return (fromNvidia ?? messageOf(error))
    .split('\n')[0]
    .replace(/^.*\] : |^Load model from .* failed:/, '')
    .trim();
}

export async function readOnnx({ path, addition, taps }: NetworkFile): Promise<Uint8Array> {
  const parts = [await readFile(path), addition && (await readFile(addition)), taps];
  return Buffer.concat(parts.filter((part) => part instanceof Uint8Array));
}

export async function openOnnx(file: NetworkFile, options: InferenceSession.SessionOptions): Promise<Engine> {
  const { path, name, addition, taps } = file;
  const runtime = await loadRuntime();
  const failure =
    (verb: string) =>
    (error: unknown): never => {
      throw new InputError(`ONNX Runtime cannot ${verb} ${name}: ${runtimeFault(error)}`, { cause: error });
    };
  const model = addition || taps ? await readOnnx(file) : path;
  const session = await openSession(model, {
    ...options,
    extra: file.keepsPads ? WITHOUT_PAD_FUSION : undefined,
  }).catch(failure('load'));
  const metadata = session.inputMetadata.map((input) => {
    if (input.isTensor && input.type in CASTS) return input;
    throw new InputError(
      `The input "${input.name}" of ${name} is not a tensor of ${Object.keys(CASTS).join(', ')}. Export the network in float32.`,
    );
  });
  const inputs = metadata.map(
    ({ name, shape }): InputInfo => ({
      name,
      shape:
        shape.length > 0 ? shape.map((size) => (typeof size === 'number' && size > 0 ? size : undefined)) : undefined,
    }),
  );
  return {
    inputs,
    outputs: session.outputMetadata
      .filter((output) => !output.name.startsWith(TAP_PREFIX))
      .slice(addition ? -1 : 0)
      .filter((output) => output.isTensor && output.type in CASTS)
      .map((output) => output.name),
    async run(tensors: readonly Tensor<Values>[], outputs: readonly string[]): Promise<Tensor[]> {
      const feeds = metadata.map(({ name, type }, at) => [
        name,
        new runtime.Tensor(type, CASTS[type](tensors[at].values), tensors[at].shape),
      ]);
      const results = await session
        .run(Object.fromEntries(feeds), [...outputs], { logSeverityLevel: 4 })
        .catch(failure('run'));
      return outputs.map((output) => {
        const { dims, data } = results[output];
        return { shape: dims, values: data instanceof Float32Array ? data : Float32Array.from<unknown>(data, Number) };
      });
    },
    close: (): Promise<void> => session.release(),
  };
}
