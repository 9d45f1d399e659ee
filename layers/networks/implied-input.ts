/** Infers which pixel values a user's network expects, from its input's type and its first layers. */

import type { PreprocessingName } from './preprocessing.js';

/** `value * scale + offset`. Where the channels differ, these are their means. */
export interface Scaling {
  readonly scale: number;
  readonly offset: number;
}

/** An operation whose result is still the image: it only moves, resizes, casts or scales the pixels. */
export interface PixelStep<Tensor> extends Scaling {
  readonly result: Tensor;
}

/** What is needed of a graph, whatever its format. */
export interface Outline<Tensor = unknown> {
  /** Absent if the network does not take an image. */
  readonly input?: Tensor;
  readonly takesBytes: boolean;
  /** Of its layers or nodes. */
  readonly names: readonly string[];
  /** The pixel steps that take this tensor. */
  stepsAfter(tensor: Tensor): readonly PixelStep<Tensor>[];
}

export type Arithmetic = 'add' | 'subtract' | 'multiply' | 'divide';

export const UNCHANGED: Scaling = { scale: 1, offset: 0 };

// A mean or a deviation of at least this can only be one of pixels that run to 255.
const LEAST_BYTE_STATISTIC = 10;
// Teachable Machine puts dense layers with TF.js's automatic names on a MobileNetV2, which it feeds from -1 to 1.
const TEACHABLE_MACHINE_LAYERS: readonly RegExp[] = [/(^|\/)out_relu\b/, /(^|\/)dense_Dense\d/];

/** Undefined when the network does not show what it expects. */
export function inferPreprocessing<Tensor>(outline: Outline<Tensor>): PreprocessingName | undefined {
  const { input, takesBytes, names } = outline;
  // A network that takes no image has nothing to choose, and its shape is refused if it is given one.
  if (input === undefined || takesBytes) return 'none';
  const scalings = new Map<Tensor, Scaling>([[input, UNCHANGED]]);
  for (const [tensor, before] of scalings) {
    const name = recogniseScaling(before);
    if (name) return name;
    for (const { result, scale, offset } of outline.stepsAfter(tensor))
      if (!scalings.has(result))
        scalings.set(result, { scale: before.scale * scale, offset: before.offset * scale + offset });
  }
  return TEACHABLE_MACHINE_LAYERS.every((layer) => names.some((name) => layer.test(name))) ? 'tf' : undefined;
}

/** Reads a scaling as `(value - mean) / deviation`, whose two numbers are in the units of the values that it expects. */
function recogniseScaling({ scale, offset }: Scaling): PreprocessingName | undefined {
  const mean = -offset / scale;
  const deviation = 1 / scale;
  if (!(deviation > 0 && mean >= 0)) return undefined;
  const largest = Math.max(mean, deviation);
  if (largest >= LEAST_BYTE_STATISTIC && Math.round(largest) <= 256) return 'none';
  // Values from 0 to 1 cannot deviate by more than a half. Those from -1 to 1 can have such a mean, but seldom over 0.4.
  const centresUnitValues = mean >= 0.4 && mean < 1 && deviation <= 0.501;
  return centresUnitValues || (mean === 0 && Math.round(scale) === 255) ? 'unit' : undefined;
}

/** The scaling of an operation between the pixels and a constant. Undefined unless that has a value for each channel, or one. */
export function scaleBy(
  operation: Arithmetic,
  constant: ArrayLike<number> | undefined,
  isPixelsFirst: boolean = true,
): Scaling | undefined {
  if (constant?.length !== 1 && constant?.length !== 3) return undefined;
  const value = average(constant);
  if (operation === 'add') return { scale: 1, offset: value };
  if (operation === 'multiply') return { scale: value, offset: 0 };
  if (!isPixelsFirst) return undefined;
  return operation === 'subtract' ? { scale: 1, offset: -value } : { scale: 1 / value, offset: 0 };
}

/** The scaling of a layer that has learned the pixels' means and variances. */
export function standardise(means?: ArrayLike<number>, variances?: ArrayLike<number>): Scaling | undefined {
  if (!means || !variances) return undefined;
  const scale = 1 / Math.sqrt(average(variances));
  return { scale, offset: -average(means) * scale };
}

export function average(values: ArrayLike<number>): number {
  return Array.from(values).reduce((sum, value) => sum + value, 0) / values.length;
}
