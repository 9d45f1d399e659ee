import * as z from 'zod';
import { architectureOf } from '../../checkpoints/transformer-shape.js';
import { normalizationFields } from '../../convolutional/checkpoint-methods.js';
import type { NetworkSpec } from '../../spec.js';

export const STAGES = 4;

/** The stage whose first channels are pooled to second order. */
export const PAIRED_STAGE = 1;
export const MOST_PAIRED_CHANNELS = 96;

const schema = z.object({
  library: z.enum(['transformers', 'timm']),
  /** Each stage's number of channels. */
  widths: z.array(z.int().min(1)).length(STAGES),
  /** Of the normalisations inside the network, and of the one after pooling. */
  epsilon: z.number().positive(),
  lastEpsilon: z.number().positive(),
  ...normalizationFields,
});

export type ConvNext = z.infer<typeof schema>;

export function readArchitecture(spec: NetworkSpec): ConvNext {
  return architectureOf(spec, schema);
}

/** What a library calls the tensors. Stages and blocks count from 0. */
export interface Names {
  readonly stem: string;
  readonly stemNorm: string;
  readonly lastNorm: string;
  readonly classifier: string;
  downsampling(stage: number): string;
  block(stage: number, block: number): string;
  /** The rest are inside a block. */
  readonly depthwise: string;
  readonly norm: string;
  readonly expand: string;
  readonly responseNorm: string;
  readonly project: string;
  readonly scale: string;
}

export const NAMES: Readonly<Record<ConvNext['library'], Names>> = {
  transformers: {
    stem: 'embeddings.patch_embeddings',
    stemNorm: 'embeddings.layernorm',
    lastNorm: 'layernorm',
    classifier: 'classifier',
    downsampling: (stage) => `encoder.stages.${stage}.downsampling_layer`,
    block: (stage, block) => `encoder.stages.${stage}.layers.${block}`,
    depthwise: 'dwconv',
    norm: 'layernorm',
    expand: 'pwconv1',
    responseNorm: 'grn',
    project: 'pwconv2',
    scale: 'layer_scale_parameter',
  },
  timm: {
    stem: 'stem.0',
    stemNorm: 'stem.1',
    lastNorm: 'head.norm',
    classifier: 'head.fc',
    downsampling: (stage) => `stages.${stage}.downsample`,
    block: (stage, block) => `stages.${stage}.blocks.${block}`,
    depthwise: 'conv_dw',
    norm: 'norm',
    expand: 'mlp.fc1',
    responseNorm: 'mlp.grn',
    project: 'mlp.fc2',
    scale: 'gamma',
  },
};
