import * as z from 'zod';
import type { CheckpointDescription, CheckpointKind } from '../../checkpoints/checkpoint-family.js';
import { type Config, settingsIn } from '../../checkpoints/config.js';
import { describeTransformer } from '../../checkpoints/transformer-shape.js';
import { IMAGENET_STATISTICS } from '../../processor-classes.js';

const WITH_REGISTERS = 'dinov2_with_registers';

const variantSchema = z.object({
  mlp_ratio: z.number().positive().default(4),
  use_swiglu_ffn: z.boolean().default(false),
  num_register_tokens: z.int().min(0).default(4),
});

const SMALL: CheckpointDescription = {
  architecture: {
    width: 384,
    depth: 12,
    heads: 6,
    mlpWidth: 1536,
    patch: 14,
    positions: 37,
    activation: 'gelu',
    epsilon: 1e-6,
    qkvBias: true,
    registers: 0,
    swiglu: false,
    antialias: false,
  },
  nativeSize: 518,
};

export const checkpoint: CheckpointKind = {
  processor: {
    name: 'Bit',
    usual: () => ({ ...IMAGENET_STATISTICS, size: { shortest_edge: 256 } }),
  },
  published: { 'dinov2-small': SMALL },
  classifierWeights: ['classifier.weight'],
  accepts: ({ library, type }) => library === 'transformers' && ['dinov2', WITH_REGISTERS].includes(type),
  describe,
  convert: async (tensors, spec) => (await import('./convert.js')).convert(tensors, spec),
};

function describe(config: Config): CheckpointDescription {
  const hasRegisters = config.type === WITH_REGISTERS;
  const defaults = { patch: hasRegisters ? 16 : 14, activation: 'gelu', epsilon: 1e-6 } as const;
  const { architecture: shape, nativeSize } = describeTransformer(config, defaults);
  const {
    mlp_ratio: ratio,
    use_swiglu_ffn: swiglu,
    num_register_tokens: registers,
  } = settingsIn(config, variantSchema);
  const plainWidth = Math.floor(shape.width * ratio);
  // SwiGLU has three matrices, so each gets two thirds of the width, rounded up to a multiple of 8.
  const gatedWidth = Math.ceil(Math.floor((plainWidth * 2) / 3) / 8) * 8;
  const architecture = {
    ...shape,
    mlpWidth: swiglu ? gatedWidth : plainWidth,
    activation: swiglu ? 'silu' : shape.activation,
    registers: hasRegisters ? registers : 0,
    swiglu,
    antialias: hasRegisters,
  };
  return { architecture, nativeSize };
}
