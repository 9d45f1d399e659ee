import { readJson } from '../../../storage/store.js';
import type { ModelFiles } from '../../../weights/model-files.js';
import type { Outline } from '../../implied-input.js';
import { parseModelJson } from '../../keras/config.js';
import { outlineKeras } from '../../keras/outline.js';
import { findStepsAfter } from './graph.js';

interface StoredWeight {
  readonly name: string;
  readonly shape: readonly number[];
  readonly dtype: string;
  readonly quantization?: { readonly dtype: string };
}

interface StoredNode {
  readonly name: string;
  readonly op: string;
  readonly input?: readonly string[];
  readonly attr?: {
    readonly shape?: { readonly shape?: { readonly dim?: readonly unknown[] } };
    readonly dtype?: { readonly type?: string };
  };
}

interface ModelJson {
  readonly modelTopology: { readonly model_config?: object; readonly node?: readonly StoredNode[] };
  readonly weightsManifest: readonly { readonly paths: readonly string[]; readonly weights: readonly StoredWeight[] }[];
}

const BYTES_OF_TYPES: Readonly<Record<string, number>> = {
  float32: 4,
  int32: 4,
  float16: 2,
  uint16: 2,
  uint8: 1,
  bool: 1,
};

/** Outlines a TF.js model, which holds either Keras's description of its layers or a TensorFlow graph. */
export async function outlineJsModel(files: ModelFiles): Promise<Outline> {
  const { modelTopology, weightsManifest } = await readJson<ModelJson>(files.store, files.main);
  const { node: stored, model_config: layers = modelTopology } = modelTopology;
  if (!stored) return outlineKeras(parseModelJson(JSON.stringify(layers), files.main), () => []);
  const constants = await readSmallConstants(files, weightsManifest);
  const nodes = stored.map(({ name, op, input = [] }) => ({ name, op, inputs: input, values: constants.get(name) }));
  const { name, attr } = stored.find(({ op }) => op === 'Placeholder') as StoredNode;
  const rank = attr?.shape?.shape?.dim?.length || 4;
  return {
    input: rank === 4 ? { nodes, name } : undefined,
    takesBytes: attr?.dtype?.type === 'DT_UINT8',
    names: nodes.map((node) => node.name),
    stepsAfter: findStepsAfter,
  };
}

/** The floats that have at most one value for each colour. A group's weights follow each other in its joined files. */
async function readSmallConstants(
  { store }: ModelFiles,
  manifest: ModelJson['weightsManifest'],
): Promise<Map<string, Float32Array>> {
  const constants = new Map<string, Float32Array>();
  for (const { paths, weights } of manifest) {
    const bytes = Buffer.concat(await Promise.all(paths.map((path) => store.read(path))));
    let start = 0;
    for (const { name, shape, dtype, quantization } of weights) {
      const count = shape.reduce((product, size) => product * size, 1);
      const type = quantization?.dtype ?? dtype;
      const end = start + count * BYTES_OF_TYPES[type];
      if (type === 'float32' && count <= 3)
        constants.set(name, new Float32Array(new Uint8Array(bytes.subarray(start, end)).buffer));
      start = end;
    }
  }
  return constants;
}
