import {
  type Architecture,
  BATCH_NORM_PARTS,
  type Block,
  type Convolution,
  foldBatchNorm,
  STAGE_STRIDES,
  withIdleChannel,
} from '../../convolutional/mobile-blocks.js';
import type { Weight } from '../../float-tensor.js';

export interface LiteArchitecture extends Architecture {
  /** The ImageNet classifier on the head's pooled output. */
  readonly classifier: { readonly weights: Weight; readonly bias: Weight };
}

type Weights = ReadonlyMap<string, Weight>;

const BATCH_NORM_EPSILON = 1e-3;

/** Recovers an EfficientNet-Lite of any depth from the names and shapes of its weights. */
export function architectureOf(weights: Weights): LiteArchitecture {
  const blocks: Block[] = [];
  let stage = 0;
  for (let index = 0; weights.has(`_blocks.${index}._project_conv.weight`); index++) {
    const at = `_blocks.${index}.`;
    const project = { ...fold(weights, `${at}_project_conv`, `${at}_bn2`), activation: undefined };
    const residual = project.bias.length === blocks.at(-1)?.project.bias.length;
    const stride = residual ? 1 : STAGE_STRIDES[stage++];
    blocks.push({
      name: `_blocks.${index}`,
      expand: weights.has(`${at}_expand_conv.weight`) ? fold(weights, `${at}_expand_conv`, `${at}_bn0`) : undefined,
      depthwise: { ...fold(weights, `${at}_depthwise_conv`, `${at}_bn1`), stride, depthwise: true },
      project,
      residual,
    });
  }
  return {
    stem: { ...withIdleChannel(fold(weights, '_conv_stem', '_bn0')), stride: 2 },
    blocks,
    head: fold(weights, '_conv_head', '_bn1'),
    classifier: { weights: weightOf(weights, '_fc.weight'), bias: weightOf(weights, '_fc.bias') },
  };
}

function fold(weights: Weights, name: string, batchNorm: string): Convolution {
  const parts = BATCH_NORM_PARTS.map((part) => weightOf(weights, `${batchNorm}.${part}`).values);
  return {
    ...foldBatchNorm(name, weightOf(weights, `${name}.weight`), parts, BATCH_NORM_EPSILON),
    activation: 'relu6',
  };
}

function weightOf(weights: Weights, name: string): Weight {
  const weight = weights.get(name);
  if (!weight) throw new Error(`The checkpoint has no ${name}`);
  return weight;
}
