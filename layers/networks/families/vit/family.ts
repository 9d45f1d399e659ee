import * as z from 'zod';
import type { CheckpointDescription, CheckpointKind } from '../../checkpoints/checkpoint-family.js';
import { type Config, settingsIn, unsupported } from '../../checkpoints/config.js';
import { transformerMethods } from '../../checkpoints/transformer-family.js';
import { describeTransformer, positiveInteger, squareSide } from '../../checkpoints/transformer-shape.js';
import type { Family } from '../../family.js';

// timm's configuration gives only a name, which stands for these sizes.
const TIMM_NAME = /^(?:vit|deit)_(tiny|small|base|large|huge)_patch(\d+)_(\d+)$/;
const TIMM_SIZES: Readonly<Record<string, { width: number; depth: number; heads: number }>> = {
  tiny: { width: 192, depth: 12, heads: 3 },
  small: { width: 384, depth: 12, heads: 6 },
  base: { width: 768, depth: 12, heads: 12 },
  large: { width: 1024, depth: 24, heads: 16 },
  huge: { width: 1280, depth: 32, heads: 16 },
};

const timmSettings = z.object({
  global_pool: z.literal('token').optional(),
  model_args: z
    .strictObject({
      embed_dim: positiveInteger,
      depth: positiveInteger,
      num_heads: positiveInteger,
      patch_size: squareSide,
      img_size: squareSide,
      in_chans: z.literal(3),
      global_pool: z.literal('token'),
      num_classes: z.int(),
    })
    .partial()
    .nullish(),
});

const checkpoint: CheckpointKind = {
  processor: { name: 'ViT', usual: (size) => ({ size }) },
  classifierWeights: ['classifier.weight', 'head.weight'],
  accepts: ({ library, type }) => (library === 'timm' ? TIMM_NAME.test(type) : type === 'vit'),
  describe: (config) =>
    config.library === 'timm'
      ? describeTimm(config)
      : describeTransformer(config, { patch: 16, activation: 'gelu', epsilon: 1e-12 }),
  convert: async (tensors, spec) => (await import('./convert.js')).convert(tensors, spec),
};

/** The original vision transformer, and DeiT without distillation, as transformers or timm saves them. */
export const vit: Family = { ...transformerMethods(checkpoint), name: 'vit', converter: 1, published: [] };

function describeTimm(config: Config): CheckpointDescription {
  const [, sizeName, namedPatch, namedSize] = TIMM_NAME.exec(config.type) as RegExpExecArray;
  const named = TIMM_SIZES[sizeName];
  const {
    embed_dim: width = named.width,
    depth = named.depth,
    num_heads: heads = named.heads,
    patch_size: patch = Number(namedPatch),
    img_size: nativeSize = Number(namedSize),
  } = settingsIn(config, timmSettings).model_args ?? {};
  if (width % heads !== 0) throw unsupported(config, `${heads} attention heads for an embed_dim of ${width}`);
  const positions = Math.floor(nativeSize / patch);
  const fixed = { mlpWidth: 4 * width, activation: 'gelu', epsilon: 1e-6, qkvBias: true };
  return { architecture: { width, depth, heads, patch, positions, ...fixed, library: 'timm' }, nativeSize };
}
