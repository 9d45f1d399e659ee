/** What a check for drift needs to know of an image. No picture can be made from it. */

import { sum } from '../collections.js';
import { normalize } from '../learning/clusters.js';
import { addToSketch, randomSign } from '../learning/count-sketch.js';
import { emptyMatrix, type Matrix, rowOf } from '../learning/matrix.js';
import { computeChanceRight, putForward } from '../networks/classifiers/rule.js';

export interface Observation {
  /** The direction of its features from those of the average image, in `WIDTH` dimensions. */
  readonly direction: Int8Array;
  /** How far they are from those. */
  readonly length: number;
  /** The indices of the classes that the model finds, before any rule. */
  readonly classes: readonly number[];
  /** The model's probability that exactly those are right. */
  readonly confidence: number;
  /** Its subject, if that is known. A subject's images count as one. */
  readonly group?: string;
}

/** A range of columns of the features. */
export interface Block {
  readonly start: number;
  readonly length: number;
}

/** How features become a direction. Blocks may overlap. */
export interface Projection {
  readonly blocks: readonly (Block & { readonly weight: number })[];
  /** What the average image's features give. */
  readonly centre: readonly number[];
}

/** The kinds of features, and those among them that say what an image shows. The two lists weigh the same. */
export interface FeatureBlocks {
  readonly groups: readonly Block[];
  readonly semantic: readonly Block[];
}

const WIDTH = 384;
const DIGITS = 4;

/** Gives each block of a list the same variance on these rows. */
export function fitProjection(features: Matrix, { groups, semantic }: FeatureBlocks): Projection {
  const means = new Float32Array(features.columns);
  const variances = new Float64Array(features.columns);
  for (let row = 0; row < features.rows; row++) {
    const values = rowOf(features, row);
    for (let at = 0; at < values.length; at++) {
      const step = values[at] - means[at];
      means[at] += step / (row + 1);
      variances[at] += (step * (values[at] - means[at])) / features.rows;
    }
  }
  const round = (value: number): number => Number(value.toPrecision(DIGITS));
  const blocks = [groups, semantic].flatMap((list) =>
    list.map(({ start, length }) => {
      const variance = sum(variances.subarray(start, start + length));
      return { start, length, weight: variance > 0 ? round(1 / Math.sqrt(variance * list.length)) : 0 };
    }),
  );
  return { blocks, centre: Array.from(sketch(listWeights(blocks), means), round) };
}

function listWeights(blocks: Projection['blocks']): Float32Array {
  const weights = new Float32Array(Math.max(...blocks.map(({ start, length }) => start + length)));
  for (const { start, length, weight } of blocks)
    for (let at = start; at < start + length; at++) weights[at] += weight * randomSign(at);
  return weights;
}

function sketch(weights: Float32Array, features: Float32Array): Float32Array {
  return addToSketch(new Float32Array(Math.min(WIDTH, weights.length)), features, weights);
}

export type Observer = (features: Float32Array, probability: ArrayLike<number>) => Observation;

/** `thresholds` are those of a model that gives an image several labels. */
export function makeObserver({ blocks, centre }: Projection, thresholds?: readonly number[]): Observer {
  const weights = listWeights(blocks);
  return (features: Float32Array, probability: ArrayLike<number>): Observation => {
    const offsets = sketch(weights, features).map((value, at) => value - centre[at]);
    const peak = offsets.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
    const classes = putForward({ thresholds }, probability);
    return {
      direction: new Int8Array(offsets.map((value) => Math.round((127 * value) / peak))),
      length: Number(Math.hypot(...offsets).toPrecision(DIGITS)),
      classes,
      confidence: Number(computeChanceRight({ thresholds }, probability, classes).toFixed(DIGITS + 2)),
    };
  };
}

/** A row of length 1 for each observation, so that their products are cosines. */
export function stackDirections(observations: readonly Observation[]): Matrix {
  const matrix = emptyMatrix(observations.length, observations[0].direction.length);
  for (const [row, { direction }] of observations.entries()) rowOf(matrix, row).set(direction);
  return normalize(matrix);
}

/** Observations as JSON. */
export interface PackedObservations {
  /** One after another, in base64. */
  readonly directions: string;
  readonly lengths: readonly number[];
  readonly classes: readonly (readonly number[])[];
  readonly confidences: readonly number[];
}

export function packObservations(observations: readonly Observation[]): PackedObservations {
  return {
    directions: Buffer.concat(observations.map(({ direction }) => Buffer.from(direction))).toString('base64'),
    lengths: observations.map(({ length }) => length),
    classes: observations.map(({ classes }) => classes),
    confidences: observations.map(({ confidence }) => confidence),
  };
}

export function unpackObservations({ directions, lengths, classes, confidences }: PackedObservations): Observation[] {
  const bytes = new Int8Array(Buffer.from(directions, 'base64'));
  const width = bytes.length / classes.length;
  return classes.map((own, at) => ({
    direction: bytes.subarray(at * width, (at + 1) * width),
    length: lengths[at],
    classes: own,
    confidence: confidences[at],
  }));
}
