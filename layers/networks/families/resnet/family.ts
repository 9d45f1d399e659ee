import * as z from 'zod';
import {
  type CheckpointDescription,
  type CheckpointKind,
  checkpointMethods,
} from '../../checkpoints/checkpoint-family.js';
import { type Config, settingsIn } from '../../checkpoints/config.js';
import type { Family } from '../../family.js';
import { IMAGENET_STATISTICS } from '../../processor-classes.js';

// A letter after the depth, as in resnet50d, means another stem or shortcut.
const TIMM_NAME = /^(resnet\d+|wide_resnet\d+_2|resnext\d+_\d+x\d+d)$/;
const NATIVE_SIZE = 224;

// The depths and widths are read from the tensors' shapes. The configuration is read only for what shapes cannot show.
const transformersSettings = z.object({
  hidden_act: z.literal('relu').optional(),
  num_channels: z.literal(3).optional(),
  auto_map: z.null().optional(),
  downsample_in_first_stage: z.boolean().default(false),
  downsample_in_bottleneck: z.boolean().default(false),
});
const sizes = z.union([z.int(), z.array(z.int())]);
const timmSettings = z.object({
  global_pool: z.literal('avg').optional(),
  model_args: z
    .strictObject({
      layers: sizes,
      channels: sizes,
      cardinality: sizes,
      base_width: sizes,
      num_classes: sizes,
      in_chans: z.literal(3),
      global_pool: z.literal('avg'),
    })
    .partial()
    .nullish(),
});

const checkpoint: CheckpointKind = {
  processor: {
    name: 'ConvNext',
    usual: (size) => ({ ...IMAGENET_STATISTICS, size: { shortest_edge: size } }),
  },
  classifierWeights: ['classifier.1.weight', 'fc.weight'],
  accepts: ({ library, type }) => (library === 'timm' ? TIMM_NAME.test(type) : type === 'resnet'),
  describe,
  convert: async (tensors, spec) => (await import('./convert.js')).convert(tensors, spec),
};

/**
 * ResNet, Wide ResNet and ResNeXt, as transformers or timm saves them. There is no int8, which would need calibration
 * images.
 */
export const resnet: Family = {
  ...checkpointMethods(checkpoint),
  name: 'resnet',
  converter: 1,
  published: [],
  poolings: ['avg', 'none'],
  precisions: ['fp32'],
  isLarge: true,
};

function describe(config: Config): CheckpointDescription {
  const { library } = config;
  if (library === 'timm') settingsIn(config, timmSettings);
  const stated = library === 'timm' ? undefined : settingsIn(config, transformersSettings);
  const architecture = {
    library,
    downsamplesInFirstStage: stated?.downsample_in_first_stage ?? false,
    downsamplesInFirstLayer: stated?.downsample_in_bottleneck ?? false,
  };
  return { architecture, nativeSize: NATIVE_SIZE };
}
