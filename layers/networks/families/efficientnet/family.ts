import * as z from 'zod';
import { InputError } from '../../../errors.js';
import type { CheckpointDescription } from '../../checkpoints/checkpoint-family.js';
import { type Config, settingsIn } from '../../checkpoints/config.js';
import type { Tensors } from '../../checkpoints/tensors.js';
import { type ConvolutionalKind, convolutionalMethods } from '../../convolutional/checkpoint-methods.js';
import { describePairs, PAIRS_SOURCE } from '../../convolutional/parts.js';
import type { Family, FeatureLayout, PublishedNetwork, Source } from '../../family.js';
import { IMAGENET_STATISTICS } from '../../processor-classes.js';
import { type MapSource, triangleOf } from '../../running/feature-maps.js';
import type { FeatureChoices, NetworkSpec } from '../../spec.js';
import { tapName } from '../../taps.js';
import { POOLED_STAGES, readVariant } from './architecture.js';

const TIMM_NAME = /^(tf_)?efficientnet_(b[0-8]|l2|lite[0-4])$/;
const NATIVE_SIZE = 224;
// More would cost more time than they gain.
const MOST_PAIRED_CHANNELS = 80;

const timmSettings = z.object({
  global_pool: z.literal('avg').optional(),
  model_args: z
    .strictObject({ num_classes: z.int(), in_chans: z.literal(3), global_pool: z.literal('avg') })
    .partial()
    .nullish(),
});

/** The one whose int8 ranges were measured, by `npm run calibrate`. */
const LITE0: PublishedNetwork = {
  name: 'efficientnet-lite0-ra',
  licence: 'Apache-2.0',
  size: 224,
  features: 1280,
  megabytes: 19,
  weights: {
    fileName: 'efficientnet-lite0-ra.safetensors',
    digest: 'sha256:96c33bc4ce15e6f834b0f7da41d4bae33547fff1e88e0ba1e812a148693d5dd4',
    from: { repository: 'timm/efficientnet_lite0.ra_in1k', commit: '29046ba6cc39eacfd5c7e6ffc1ae6188cfaa7609' },
  },
};

const checkpoint: ConvolutionalKind = {
  // timm has no class of processor. That of ConvNeXt copies its steps.
  processor: { name: 'ConvNext', usual: (size) => ({ ...IMAGENET_STATISTICS, size: { shortest_edge: size } }) },
  architectures: {
    [LITE0.name]: { activation: 'relu6', isPorted: false, width: 1280, pairedChannels: MOST_PAIRED_CHANNELS },
  },
  classifierWeights: ['classifier.weight'],
  accepts: ({ library, type }) => library === 'timm' && TIMM_NAME.test(type),
  describe,
  convert: async (tensors, spec) => (await import('./convert.js')).convertClassifier(tensors, spec),
  convertFeatures: async (tensors, spec) => (await import('./convert.js')).convertFeatures(tensors, spec),
  listMapSources,
};

const methods = convolutionalMethods(checkpoint);

/** EfficientNet B0 to B8, L2 and Lite, as timm saves them. */
export const efficientNet: Family = {
  ...methods,
  name: 'efficientnet',
  converter: 1,
  published: [LITE0],
  precisions: ['int8', 'fp32'],
  isLight: true,
  resolve,
  layoutOf,
};

async function resolve(source: Source, choices: FeatureChoices): Promise<Partial<NetworkSpec>> {
  const hasInt8 = source.digest === LITE0.weights.digest && !choices.classifier;
  const spec = await methods.resolve(source, choices);
  if (choices.precision === 'int8' && !hasInt8)
    throw new InputError(`${source.name} has not been calibrated for --precision int8. Give fp32, or leave it out.`);
  return { ...spec, precision: hasInt8 ? 'int8' : 'fp32' };
}

function describe(config: Config, checkpoint: Tensors): CheckpointDescription {
  settingsIn(config, timmSettings);
  const tensors = checkpoint.submoduleWith('conv_stem.weight');
  const [paired] = tensors.shapeOf(`blocks.${POOLED_STAGES.at(-1)}.0.conv_pwl.weight`);
  const architecture = {
    activation: config.type.includes('_lite') ? 'relu6' : 'silu',
    isPorted: config.type.startsWith('tf_'),
    width: tensors.shapeOf('conv_head.weight')[0],
    pairedChannels: Math.min(paired, MOST_PAIRED_CHANNELS),
  };
  return { architecture, nativeSize: NATIVE_SIZE };
}

/** With second-order pooling there are two groups: the means at four depths, the head's last, and second moments. */
function layoutOf(spec: NetworkSpec, width: number): Partial<FeatureLayout> {
  if (spec.pooling !== 'second-order') return {};
  const { width: head, pairedChannels, activation } = readVariant(spec);
  const means = width - triangleOf(pairedChannels);
  return {
    groups: [{ width: means }, describePairs(width - means)],
    semantic: { start: means - head, length: head, squares: activation === 'relu6' },
  };
}

function listMapSources(spec: NetworkSpec): MapSource[] {
  if (spec.pooling !== 'second-order') return [{ output: tapName(POOLED_STAGES.length), summing: 'mean' }];
  const summing = readVariant(spec).activation === 'relu6' ? 'root' : 'mean';
  const means = Array.from(
    { length: POOLED_STAGES.length + 1 },
    (_, at): MapSource => ({ output: tapName(at), summing }),
  );
  return [...means, PAIRS_SOURCE];
}
