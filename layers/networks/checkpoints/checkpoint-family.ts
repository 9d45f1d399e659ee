import { readFile } from 'node:fs/promises';
import { InputError } from '../../errors.js';
import { digestOf } from '../../storage/digest.js';
import { isSafetensors, type ModelFiles } from '../../weights/model-files.js';
import { conversionName } from '../conversion-name.js';
import type { BuiltNetwork, Family, Source, Weights } from '../family.js';
import type { MapSource } from '../running/feature-maps.js';
import type { FeatureChoices, NetworkSpec } from '../spec.js';
import { type Config, readConfig } from './config.js';
import { findInput, type Processor, usualInput } from './processor.js';
import { Tensors } from './tensors.js';

export type Architecture = NonNullable<NetworkSpec['architecture']>;

export interface CheckpointDescription {
  readonly architecture: Architecture;
  /** The side of the images that the network was made for, in pixels. */
  readonly nativeSize: number;
}

export interface Conversion {
  readonly model: Uint8Array;
  /** ONNX nodes to append to `model`, which output the inner feature maps for heat maps. See `networks/taps.ts`. */
  readonly taps?: Uint8Array;
}

/** What a family must supply to be built from a checkpoint, which is a folder with a config.json and safetensors. */
export interface CheckpointKind {
  readonly processor: Processor;
  /** The configurations of its published networks, by their names. */
  readonly published?: Readonly<Record<string, CheckpointDescription>>;
  /** The names that the weight tensor of a checkpoint's classifier may have. */
  readonly classifierWeights: readonly string[];
  accepts(config: Config): boolean;
  describe(config: Config, tensors: Tensors): CheckpointDescription;
  convert(tensors: Tensors, spec: NetworkSpec): Promise<Conversion>;
}

export function checkpointMethods(kind: CheckpointKind): Required<Pick<Family, 'recognises' | 'resolve' | 'build'>> {
  return {
    recognises: async (files) => isSafetensors(files.main) && kind.accepts(await readConfig(files)),
    resolve: (source, choices) => resolve(kind, source, choices),
    build: (spec, weights) => buildCheckpoint(kind, spec, weights),
  };
}

async function resolve(kind: CheckpointKind, source: Source, choices: FeatureChoices): Promise<Partial<NetworkSpec>> {
  const { name, digest, published } = source;
  const known = published?.weights.digest === digest ? kind.published?.[published.name] : undefined;
  if (published && known) {
    if (choices.classifier) throw noClassifier(name);
    const { from } = published.weights;
    return { ...specOf(known, usualInput(kind.processor, known.nativeSize)), ...('commit' in from && { hub: from }) };
  }

  const files = source.files as ModelFiles;
  const config = isSafetensors(files.main) ? await readConfig(files) : undefined;
  if (!config || !kind.accepts(config))
    throw new InputError(
      `--weights ${choices.weights} is not a checkpoint of the same architecture as ${name}. Give it as --backbone instead.`,
    );
  const tensors = await Tensors.open(files);
  const described = kind.describe(config, tensors);
  const input = await findInput(source, files.store, kind.processor, described.nativeSize, choices);
  const spec = {
    ...specOf(described, input),
    ...(config.library === 'timm' && { torchvisionCrop: true }),
  };
  if (!choices.classifier) return spec;
  if (!kind.classifierWeights.some((weight) => tensors.has(weight))) throw noClassifier(name);
  if (choices.precision === 'int8' || (choices.pooling ?? 'avg') !== 'avg')
    throw new InputError(`The classifier of ${name} runs as it was trained. Leave out --precision and --pooling.`);
  return { ...spec, classifier: true };
}

function specOf(
  { architecture, nativeSize }: CheckpointDescription,
  input: Partial<NetworkSpec>,
): Partial<NetworkSpec> {
  return { ...input, size: input.size ?? nativeSize, architecture };
}

function noClassifier(name: string): InputError {
  return new InputError(
    `${name} gives features, and has no classifier. Train on it with "graft train --backbone ${name}", and predict with that model.`,
  );
}

/** Converts a checkpoint to ONNX, or finds the stored conversion. With `mapSources`, the result includes the taps. */
export async function buildCheckpoint(
  kind: CheckpointKind,
  spec: NetworkSpec,
  weights: Weights,
  mapSources?: readonly MapSource[],
): Promise<BuiltNetwork> {
  let conversion: Conversion | undefined;
  const pathOf = (output: keyof Conversion): Promise<string> =>
    weights.converted(nameOf(output, spec), async () => {
      conversion ??= await kind.convert(await Tensors.open(await weights.files()), spec);
      return conversion[output] as Uint8Array;
    });
  const path = await pathOf('model');
  if (mapSources) return { engine: 'onnx', path, taps: await readFile(await pathOf('taps')), mapSources };
  // Storing the taps now takes a few kilobytes, whereas making them later would repeat the whole conversion.
  if (conversion?.taps) await pathOf('taps');
  return { engine: 'onnx', path };
}

function nameOf(output: keyof Conversion, spec: NetworkSpec): string {
  const { family, size, pooling, classifier, tokenMerging, architecture = {} } = spec;
  const settings = Object.keys(architecture)
    .sort()
    .map((key) => [key, architecture[key]]);
  const stem = [family, output, size, classifier ? 'logits' : pooling, digestOf(JSON.stringify(settings))];
  return conversionName([...stem, ...(tokenMerging ? ['merging', tokenMerging] : [])].join('-'), spec);
}
