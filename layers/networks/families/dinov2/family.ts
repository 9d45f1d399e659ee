import { transformerMethods } from '../../checkpoints/transformer-family.js';
import type { BuiltNetwork, Family, Weights } from '../../family.js';
import type { NetworkSpec } from '../../spec.js';
import { checkpoint } from './checkpoint.js';

const methods = transformerMethods(checkpoint);

/**
 * Meta's DINOv2, built from a checkpoint. Only stored models have converter 1, which runs an ONNX export that gives
 * every token.
 */
export const dinov2: Family = {
  ...methods,
  name: 'dinov2',
  converter: 2,
  published: [
    {
      name: 'dinov2-small',
      licence: 'Apache-2.0',
      size: 224,
      features: 384,
      megabytes: 88,
      secondsPerImage: 0.15,
      weights: {
        fileName: 'dinov2-small.safetensors',
        digest: 'sha256:ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1',
        from: { repository: 'facebook/dinov2-small', commit: 'ed25f3a31f01632728cabb09d1542f84ab7b0056' },
      },
      formerWeights: {
        fileName: 'dinov2-small.onnx',
        digest: 'sha256:f22797eabf810a75e41de68d378541ebea372122b25c4ce3ef25ff618250c20a',
        from: {
          url: 'https://huggingface.co/onnx-community/dinov2-small/resolve/8b1f705a3a7f6f062f6bdd21986c1583d3ef105d/onnx/model.onnx',
        },
      },
    },
  ],
  poolingsOf: (spec) => (isExport(spec) ? ['avg'] : methods.poolings),
  build: (spec, weights) => (isExport(spec) ? buildExport(weights) : methods.build(spec, weights)),
  buildWithMaps: async (spec, weights) =>
    isExport(spec) ? { ...(await buildExport(weights)), mapSources: [] } : methods.buildWithMaps(spec, weights),
};

function isExport({ converter }: NetworkSpec): boolean {
  return converter === 1;
}

/** The features are the first token, which is the class token. */
async function buildExport(weights: Weights): Promise<BuiltNetwork> {
  return { engine: 'onnx', path: await weights.path(), takesFirstToken: true };
}
