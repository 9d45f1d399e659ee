/** The inverted residual blocks that every EfficientNet is made of, whoever saved its weights. */

import type { Weight } from '../float-tensor.js';
import type { Preprocessing } from '../preprocessing.js';

/** A convolution with its batch normalisation folded in. */
export interface Convolution {
  readonly name: string;
  /** Output channels, input channels per group, height, width. */
  readonly shape: readonly number[];
  readonly kernel: Float32Array;
  readonly bias: Float32Array;
  readonly stride: number;
  readonly depthwise: boolean;
  readonly activation?: 'relu6' | 'silu';
  /** Whether it pads every side alike, as PyTorch does. @default as TensorFlow does */
  readonly padsEvenly?: boolean;
  /** Squeeze and excitation: two layers that scale each of its output channels, given the means of all. */
  readonly gate?: readonly [Convolution, Convolution];
}

export interface Block {
  readonly name: string;
  readonly expand?: Convolution;
  readonly depthwise: Convolution;
  readonly project: Convolution;
  readonly residual: boolean;
}

export interface Architecture {
  /** What the stem expects. @default `(pixel - 127) / 128` */
  readonly normalization?: Preprocessing;
  readonly stem: Convolution;
  readonly blocks: readonly Block[];
  readonly head: Convolution;
}

/** A batch normalisation's tensors, by their names in PyTorch. */
export const BATCH_NORM_PARTS = ['weight', 'bias', 'running_mean', 'running_var'] as const;

export const STAGE_STRIDES: readonly number[] = [1, 2, 2, 2, 1, 2, 1];

/** `batchNorm` is in the order of `BATCH_NORM_PARTS`. */
export function foldBatchNorm(
  name: string,
  { shape, values }: Weight,
  batchNorm: readonly Float32Array[],
  epsilon: number,
): Convolution {
  const [gamma, beta, mean, variance] = batchNorm;
  const gain = Float64Array.from(gamma, (value, channel) => value / Math.sqrt(variance[channel] + epsilon));
  const perChannel = values.length / gain.length;
  const kernel = values.map((value, index) => value * gain[Math.floor(index / perChannel)]);
  const bias = beta.map((value, channel) => value - mean[channel] * gain[channel]);
  return { name, shape, kernel, bias, stride: 1, depthwise: false };
}

// ONNX Runtime's fast int8 convolution needs a multiple of four input channels, so the network takes RGBX.
export function withIdleChannel(layer: Convolution): Convolution {
  const [outputs, inputs, height, width] = layer.shape;
  const area = height * width;
  const kernel = new Float32Array(outputs * 4 * area);
  for (let output = 0; output < outputs; output++) {
    kernel.set(layer.kernel.subarray(output * inputs * area, (output + 1) * inputs * area), output * 4 * area);
  }
  return { ...layer, shape: [outputs, 4, height, width], kernel };
}
