import { InputError } from '../../errors.js';
import type { Family, FeatureLayout, Source, TwinRule } from '../family.js';
import type { MapSource } from '../running/feature-maps.js';
import type { FeatureChoices, NetworkSpec } from '../spec.js';
import { tapName } from '../taps.js';
import { buildCheckpoint, type CheckpointKind, checkpointMethods } from './checkpoint-family.js';
import { INNER_DEPTHS, shapeOf } from './transformer-shape.js';

// The rule is stricter than the usual one, because a transformer gives higher cosines than a convolutional network
// does, both to crops of a photo and to different photos that look alike.
const TWIN_RULE: TwinRule = { cosine: 0.95, shareOfCrowdDistance: 0.3 };

type TransformerMethods = Required<
  Pick<
    Family,
    'isLarge' | 'poolings' | 'precisions' | 'recognises' | 'resolve' | 'build' | 'buildWithMaps' | 'layoutOf'
  >
>;

/**
 * The members of `Family` that all vision transformers share. A family adds its name, converter and published networks.
 */
export function transformerMethods(kind: CheckpointKind): TransformerMethods {
  const methods = checkpointMethods(kind);
  const resolve = async (source: Source, choices: FeatureChoices): Promise<Partial<NetworkSpec>> => {
    const spec = await methods.resolve(source, choices);
    const { patch } = shapeOf(spec);
    const size = choices.size ?? (spec.size as number);
    if (size < patch)
      throw new InputError(
        `${source.name} cuts an image into patches of ${patch} pixels. Give --size ${patch} or more.`,
      );
    return { ...spec, precision: spec.classifier ? 'fp32' : 'int8' };
  };
  return {
    ...methods,
    isLarge: true,
    poolings: ['avg', 'second-order'],
    precisions: ['int8', 'fp32'],
    resolve,
    buildWithMaps: (spec, weights) =>
      buildCheckpoint(kind, spec, weights, spec.classifier ? undefined : mapSourcesOf(spec)),
    layoutOf,
  };
}

/**
 * With second-order pooling there are three groups of features: the embedding, the mean of the last block's patch
 * tokens, and the means and standard deviations of inner blocks' patch tokens.
 */
function layoutOf(spec: NetworkSpec, width: number): Partial<FeatureLayout> {
  if (spec.pooling !== 'second-order') return { twinRule: TWIN_RULE };
  const last = shapeOf(spec).width;
  const inner = 2 * INNER_DEPTHS.length * last;
  const embedding = width - last - inner;
  return {
    groups: [{ width: embedding }, { width: last }, { width: inner }],
    semantic: { start: 0, length: embedding, squares: false },
    twinRule: TWIN_RULE,
  };
}

function mapSourcesOf({ pooling }: NetworkSpec): MapSource[] {
  const exact = pooling === 'second-order' ? 1 + 2 * INNER_DEPTHS.length : 0;
  return [
    { output: tapName(0), summing: 'mean', isEstimate: true },
    ...Array.from({ length: exact }, (_, at): MapSource => ({ output: tapName(at + 1), summing: 'mean' })),
  ];
}
