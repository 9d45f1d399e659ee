import * as z from 'zod';
import { sum } from '../../../collections.js';
import type { CheckpointDescription } from '../../checkpoints/checkpoint-family.js';
import { type Config, settingsIn } from '../../checkpoints/config.js';
import type { Tensors } from '../../checkpoints/tensors.js';
import { type ConvolutionalKind, convolutionalMethods } from '../../convolutional/checkpoint-methods.js';
import { describePairs, PAIRS_SOURCE } from '../../convolutional/parts.js';
import type { Family, FeatureLayout, TwinRule } from '../../family.js';
import { IMAGENET_STATISTICS } from '../../processor-classes.js';
import type { MapSource } from '../../running/feature-maps.js';
import type { NetworkSpec } from '../../spec.js';
import { tapName } from '../../taps.js';
import { NAMES, readArchitecture, STAGES } from './architecture.js';

// A further word, as in convnext_nano_ols, means another stem, normalisation or head.
const TIMM_NAME = /^convnext(v2)?_(atto|femto|pico|nano|tiny|small|base|large|xlarge|huge)$/;
const NATIVE_SIZE = 224;
const EPSILON = 1e-6;
// That of Tiny and Small, which take up to 50 MB in int8.
const MOST_COMPACT_WIDTH = 768;
// The usual rule takes up to 6 in 100 distinct images for twins. This takes under 4, and 9 in 10 crops and mirror images.
const TWIN_RULE: TwinRule = { cosine: 0.9, shareOfCrowdDistance: 0.4 };

// The depths and widths are read from the tensors' shapes. The configuration is read only for what shapes cannot show.
const transformersSettings = z.object({
  hidden_act: z.literal('gelu').optional(),
  num_channels: z.literal(3).optional(),
  num_stages: z.literal(STAGES).optional(),
  auto_map: z.null().optional(),
  layer_norm_eps: z.number().positive().default(1e-12),
});
const sizes = z.array(z.int());
const timmSettings = z.object({
  global_pool: z.literal('avg').optional(),
  model_args: z
    .strictObject({
      depths: sizes,
      dims: sizes,
      num_classes: z.int(),
      in_chans: z.literal(3),
      global_pool: z.literal('avg'),
    })
    .partial()
    .nullish(),
});

const checkpoint: ConvolutionalKind = {
  processor: {
    name: 'ConvNext',
    usual: (size) => ({ ...IMAGENET_STATISTICS, size: { shortest_edge: size } }),
  },
  architectures: {
    'convnext-tiny': { library: 'timm', widths: [96, 192, 384, 768], epsilon: EPSILON, lastEpsilon: EPSILON },
  },
  classifierWeights: ['classifier.weight', 'head.fc.weight'],
  accepts: ({ library, type }) => (library === 'timm' ? TIMM_NAME : /^convnext(v2)?$/).test(type),
  describe,
  convert: async (tensors, spec) => (await import('./convert.js')).convertClassifier(tensors, spec),
  convertFeatures: async (tensors, spec) => (await import('./convert.js')).convertFeatures(tensors, spec),
  listMapSources,
};

const methods = convolutionalMethods(checkpoint);

/** Meta's ConvNeXt and ConvNeXt V2, as transformers or timm saves them. */
export const convNext: Family = {
  ...methods,
  name: 'convnext',
  converter: 1,
  published: [
    {
      name: 'convnext-tiny',
      licence: 'Apache-2.0',
      size: 224,
      features: 768,
      megabytes: 178,
      secondsPerImage: 0.03,
      weights: {
        fileName: 'convnext-tiny.safetensors',
        digest: 'sha256:2b40f8d53b566a8c08c0c75f93ff5ac6fa33bd213afb27ee40766af7ffe5943b',
        from: { repository: 'timm/convnext_tiny.fb_in22k', commit: '342f2588bb2ea79d793d0712c9be16ec6ae0149a' },
      },
    },
  ],
  precisions: ['int8', 'fp32'],
  isLarge: true,
  isCompact: (spec) => readArchitecture(spec).widths[STAGES - 1] <= MOST_COMPACT_WIDTH,
  resolve: async (source, choices) => ({
    ...(await methods.resolve(source, choices)),
    precision: choices.classifier ? 'fp32' : 'int8',
  }),
  layoutOf,
};

function describe(config: Config, tensors: Tensors): CheckpointDescription {
  const { library } = config;
  if (library === 'timm') settingsIn(config, timmSettings);
  const lastEpsilon = library === 'timm' ? EPSILON : settingsIn(config, transformersSettings).layer_norm_eps;
  const { stem, block, depthwise } = NAMES[library];
  const own = tensors.submoduleWith(`${stem}.weight`);
  const widths = Array.from({ length: STAGES }, (_, stage) => own.shapeOf(`${block(stage, 0)}.${depthwise}.weight`)[0]);
  return { architecture: { library, widths, epsilon: EPSILON, lastEpsilon }, nativeSize: NATIVE_SIZE };
}

/** With second-order pooling there are three groups: the embedding, the inner stages' means, and second moments. */
function layoutOf(spec: NetworkSpec, width: number): Partial<FeatureLayout> {
  if (spec.pooling !== 'second-order') return { twinRule: TWIN_RULE };
  const { widths } = readArchitecture(spec);
  const embedding = widths[STAGES - 1];
  return {
    groups: [{ width: embedding }, { width: sum(widths) - embedding }, describePairs(width - sum(widths))],
    semantic: { start: 0, length: embedding, squares: false },
    twinRule: TWIN_RULE,
  };
}

function listMapSources({ pooling }: NetworkSpec): MapSource[] {
  const means = Array.from({ length: STAGES }, (_, at): MapSource => ({ output: tapName(at), summing: 'mean' }));
  return pooling === 'second-order' ? [...means, PAIRS_SOURCE] : [means[0]];
}
