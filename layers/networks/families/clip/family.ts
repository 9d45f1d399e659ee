import type { CheckpointKind } from '../../checkpoints/checkpoint-family.js';
import type { Config } from '../../checkpoints/config.js';
import { transformerMethods } from '../../checkpoints/transformer-family.js';
import { describeTransformer } from '../../checkpoints/transformer-shape.js';
import type { Family } from '../../family.js';

const checkpoint: CheckpointKind = {
  processor: {
    name: 'CLIP',
    usual: (size) => ({ size: { shortest_edge: size }, crop_size: size }),
  },
  classifierWeights: ['classifier.weight'],
  accepts: ({ library, type }) => library === 'transformers' && ['clip', 'clip_vision_model'].includes(type),
  describe: (config) =>
    describeTransformer(config, { patch: 32, activation: 'quick_gelu', epsilon: 1e-5 }, findVisionSection(config)),
  convert: async (tensors, spec) => (await import('./convert.js')).convert(tensors, spec),
};

/** The image tower of OpenAI's CLIP, and of OpenCLIP as transformers saves it. */
export const clip: Family = { ...transformerMethods(checkpoint), name: 'clip', converter: 1, published: [] };

function findVisionSection({ type, json }: Config): string | undefined {
  if (type !== 'clip') return undefined;
  // Where an older file has both, transformers takes every value from this one or from the defaults.
  return json.vision_config_dict ? 'vision_config_dict' : 'vision_config';
}
