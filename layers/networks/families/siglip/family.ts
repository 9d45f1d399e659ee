import * as z from 'zod';
import type { CheckpointDescription, CheckpointKind } from '../../checkpoints/checkpoint-family.js';
import { type Config, settingsIn } from '../../checkpoints/config.js';
import { transformerMethods } from '../../checkpoints/transformer-family.js';
import { describeTransformer } from '../../checkpoints/transformer-shape.js';
import type { Family } from '../../family.js';

const BASE: CheckpointDescription = {
  architecture: {
    width: 768,
    depth: 12,
    heads: 12,
    mlpWidth: 3072,
    patch: 16,
    positions: 14,
    activation: 'gelu-tanh',
    epsilon: 1e-6,
    qkvBias: true,
  },
  nativeSize: 224,
};

const checkpoint: CheckpointKind = {
  processor: { name: 'Siglip', usual: (size) => ({ size }) },
  published: { 'siglip-base': BASE },
  classifierWeights: ['classifier.weight'],
  accepts: ({ library, type }) => library === 'transformers' && ['siglip', 'siglip_vision_model'].includes(type),
  describe,
  convert: async (tensors, spec) => (await import('./convert.js')).convert(tensors, spec),
};

const BASE_DIGEST = 'sha256:2c63cb7d1f2e95ba501893cbb8faeb4ea9a3af295498d35097126228659c2af8';
// Its text tower has the default settings.
const BASE_TEXTS = {
  config: {},
  digests: {
    'spiece.model': 'sha256:1e5036bed065526c3c212dfbe288752391797c4bb1a284aa18c9a0b23fcaf8ec',
    'tokenizer.json': 'sha256:c6e405cb7c670d56636a9402c81023a55bc6c3c53d89cf02b92f5c5005bfe920',
    'tokenizer_config.json': 'sha256:d6423dae508cc3a129d22ea443841c111832a1a73125b8f25ea8736951698bcb',
  },
} as const;

/** Google's SigLIP, and of SigLIP 2 at a fixed resolution. */
export const siglip: Family = {
  ...transformerMethods(checkpoint),
  name: 'siglip',
  converter: 1,
  openTextTower: async (spec, weights) =>
    (await import('./text-tower.js')).openTextTower(spec, weights, spec.digest === BASE_DIGEST ? BASE_TEXTS : {}),
  published: [
    {
      name: 'siglip-base',
      licence: 'Apache-2.0',
      size: 224,
      features: 768,
      megabytes: 813,
      secondsPerImage: 0.35,
      weights: {
        fileName: 'siglip-base.safetensors',
        digest: BASE_DIGEST,
        from: { repository: 'google/siglip-base-patch16-224', commit: '7fd15f0689c79d79e38b1c2e2e2370a7bf2761ed' },
      },
    },
  ],
};

function describe(config: Config): CheckpointDescription {
  const section = config.type === 'siglip' ? 'vision_config' : undefined;
  // Without its pooling head, a tower has no embedding.
  settingsIn(config, z.object({ vision_use_head: z.literal(true).optional() }), section);
  return describeTransformer(config, { patch: 16, activation: 'gelu_pytorch_tanh', epsilon: 1e-6 }, section);
}
