import { readFile } from 'node:fs/promises';
import type { GraphProto, ModelProto } from 'onnx-buf';
import { InputError } from '../../../errors.js';
import type { Store } from '../../../storage/store.js';
import type { ModelFiles } from '../../../weights/model-files.js';
import { conversionName } from '../../conversion-name.js';
import type { BuiltNetwork, Family, Source, Weights } from '../../family.js';
import { inferPreprocessing } from '../../implied-input.js';
import { imageInputOf, otherLayoutOf } from '../../onnx/map-layout.js';
import type { FeatureChoices, NetworkSpec } from '../../spec.js';
import { findStatement, recipeOf } from '../../stated-input.js';
import { namedInput, USERS_GRAPH } from '../../users-graph.js';
import { exportedPixelRules, inputInMetadata, isPlain } from './metadata.js';
import { outlineOnnx } from './outline.js';

// Hugging Face's name for an input that expects preprocessed pixels. A network whose input has another name may do its
// own preprocessing.
const PROCESSED_INPUT = 'pixel_values';

/** A user's ONNX file. Converter 2 runs it without ONNX Runtime's faulty folding of Pad nodes. */
export const onnxFile: Family = {
  ...USERS_GRAPH,
  name: 'onnx-file',
  converter: 2,
  recognises: ({ main }) => /\.(onnx|ort)$/i.test(main),
  resolve,
  build,
};

async function resolve({ name, files }: Source, choices: FeatureChoices): Promise<Partial<NetworkSpec>> {
  const { store, main } = files as ModelFiles;
  const [{ decodeOnnx }, { padsAtRisk }] = await Promise.all([
    import('../../onnx/cut.js'),
    import('../../onnx/pad-fusion.js'),
  ]);
  // ONNX Runtime's own format cannot be read here.
  if (!/\.onnx$/i.test(main)) return { ...namedInput(choices.preprocessing), converter: 1 };
  const model = decodeOnnx(await store.read(main));
  const graph = model?.graph;
  if (!graph) throw new InputError(`${name} is not an ONNX model, or is cut short. Export it again.`);
  return {
    // A file that converter 1 runs correctly keeps that version, so that its cached features stay valid.
    converter: padsAtRisk(graph).length > 0 ? 2 : 1,
    mapLayout: choices.pooling === 'none' ? undefined : otherLayoutOf(graph, choices.layer),
    ...(await findInput(name, store, { ...model, graph }, choices)),
    ...(choices.classifier && exportedPixelRules(model)),
    ...(imageInputOf(graph)?.hasFixedSize && { size: undefined }),
  };
}

/**
 * Takes the preprocessing from the first of these that gives one: the user, the configuration of a Hugging Face export,
 * the file's metadata, its first nodes, and any other configuration beside it.
 */
async function findInput(
  name: string,
  folder: Store,
  model: ModelProto & { readonly graph: GraphProto },
  { preprocessing, mayLackPreprocessing }: FeatureChoices,
): Promise<Partial<NetworkSpec>> {
  if (preprocessing) return namedInput(preprocessing);
  const implied = inferPreprocessing(outlineOnnx(model.graph));
  const beside = await findStatement(folder);
  const isProcessed = imageInputOf(model.graph)?.name === PROCESSED_INPUT;
  const statement =
    (isProcessed ? beside : undefined) ?? inputInMetadata(model, name) ?? (implied ? undefined : beside);
  if (!statement) return namedInput(implied);
  const { input, file, fault } = statement;
  // Stored features and models name plain pixels `none`.
  if (input) return isPlain(input) ? namedInput('none') : { ...recipeOf(input), preprocessing: 'stated' };
  if (mayLackPreprocessing) return namedInput();
  throw new InputError(`Cannot tell from ${file} how to prepare images: ${fault}. Mend it, or give --preprocessing.`);
}

async function build(spec: NetworkSpec, weights: Weights): Promise<BuiltNetwork> {
  const { layer } = spec;
  const keepsPads = spec.converter > 1;
  if (layer === undefined) return { engine: 'onnx', keepsPads, path: await weights.path() };
  const cut = async (): Promise<Uint8Array> => {
    const { cutOnnx } = await import('../../onnx/cut.js');
    return cutOnnx(await readFile(await weights.path()), (await weights.files()).main, layer);
  };
  return { engine: 'onnx', keepsPads, path: await weights.converted(conversionName('own', spec), cut) };
}
