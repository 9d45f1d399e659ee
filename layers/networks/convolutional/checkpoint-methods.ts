import * as z from 'zod';
import { InputError } from '../../errors.js';
import { digestOf } from '../../storage/digest.js';
import { type Architecture, type CheckpointKind, checkpointMethods } from '../checkpoints/checkpoint-family.js';
import { Tensors } from '../checkpoints/tensors.js';
import { conversionName } from '../conversion-name.js';
import type { BuiltNetwork, Family, Source, Weights } from '../family.js';
import { PREPROCESSINGS } from '../preprocessing.js';
import type { MapSource } from '../running/feature-maps.js';
import type { FeatureChoices, NetworkSpec } from '../spec.js';
import { assembleParts, type Parts } from './parts.js';

/** A checkpoint whose graph takes bytes of any size. Its `convert` is used only for its classifier. */
export interface ConvolutionalKind extends CheckpointKind {
  /** The architectures of its published networks, by their names. They all take ImageNet's normalisation. */
  readonly architectures: Readonly<Record<string, Architecture>>;
  convertFeatures(tensors: Tensors, spec: NetworkSpec): Promise<Parts>;
  listMapSources(spec: NetworkSpec): MapSource[];
}

/** The graph normalises its own input, so these are part of a spec's `architecture`. */
export const normalizationFields = { mean: z.array(z.number()).length(3), deviation: z.array(z.number()).length(3) };

type ConvolutionalMethods = Required<Pick<Family, 'poolings' | 'recognises' | 'resolve' | 'build' | 'buildWithMaps'>>;

export function convolutionalMethods(kind: ConvolutionalKind): ConvolutionalMethods {
  const methods = checkpointMethods(kind);
  return {
    poolings: ['avg', 'second-order'],
    recognises: methods.recognises,
    resolve: (source, choices) => resolve(kind, source, choices),
    build: (spec, weights) => (spec.classifier ? methods.build(spec, weights) : buildFeatures(kind, spec, weights)),
    buildWithMaps: (spec, weights) =>
      spec.classifier ? methods.build(spec, weights) : buildFeatures(kind, spec, weights, kind.listMapSources(spec)),
  };
}

async function resolve(
  kind: ConvolutionalKind,
  source: Source,
  choices: FeatureChoices,
): Promise<Partial<NetworkSpec>> {
  const { name, digest, published } = source;
  if (published?.weights.digest === digest && 'commit' in published.weights.from) {
    const { from } = published.weights;
    if (choices.classifier)
      throw new InputError(`${name} gives features. For its classifier, name its repository: ${from.repository}.`);
    return { architecture: { ...kind.architectures[name], ...PREPROCESSINGS.torch }, hub: from };
  }
  const {
    normalization = PREPROCESSINGS.none,
    architecture,
    ...spec
  } = await checkpointMethods(kind).resolve(source, choices);
  if ('bgr' in normalization && normalization.bgr)
    throw new InputError(`${name} takes red, green and blue in that order. Give another --preprocessing.`);
  return { ...spec, architecture: { ...architecture, mean: normalization.mean, deviation: normalization.deviation } };
}

async function buildFeatures(
  kind: ConvolutionalKind,
  spec: NetworkSpec,
  weights: Weights,
  mapSources?: readonly MapSource[],
): Promise<BuiltNetwork> {
  const settings = Object.entries(spec.architecture ?? {}).map((entry) => JSON.stringify(entry));
  const stem = `${spec.family}-${digestOf(settings.sort().join())}`;
  let parts: Parts | undefined;
  const locate = (part: keyof Parts): Promise<string> =>
    weights.converted(conversionName(`${stem}-${part}`, spec), async () => {
      parts ??= await kind.convertFeatures(await Tensors.open(await weights.files()), spec);
      return parts[part];
    });
  const built = await assembleParts(spec, locate, mapSources);
  // Storing the other parts now takes a few kilobytes, whereas making them later would repeat the whole conversion.
  for (const part of Object.keys(parts ?? {})) await locate(part as keyof Parts);
  return built;
}
