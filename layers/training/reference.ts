/** Makes the reference that a model keeps for checks of drift. */

import { compareText, groupBy, sum } from '../collections.js';
import type { Grouped } from '../datasets/groups.js';
import { labelsOf } from '../datasets/label-sets.js';
import { checkDrift } from '../drift/check.js';
import { type FeatureBlocks, fitProjection, makeObserver } from '../drift/observation.js';
import { MIN_IMAGES, makeReference, type Reference, type TestedObservation } from '../drift/reference.js';
import { viewsOf } from '../features/views.js';
import { type Matrix, meansOfBlocks, rowOf } from '../learning/matrix.js';
import type { Model } from '../models/model.js';
import { layoutOf } from '../networks/layout.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { FeatureSource } from './examples.js';

/** A row, with the probabilities from a model that was not trained on it. */
export interface HeldOutImage {
  readonly row: Grouped;
  readonly probability: ArrayLike<number>;
  readonly isTest: boolean;
}

const MAX_IMAGES = 600;
const RISK_OF_PARTING = 0.002;

export function listHeldOut(
  rows: readonly Grouped[],
  probabilities: Matrix<Float32Array | Float64Array> | undefined,
  isTest: boolean,
): HeldOutImage[] {
  return rows
    .slice(0, probabilities?.rows ?? 0)
    .map((row, at) => ({ row, probability: rowOf(probabilities as Matrix, at), isTest }));
}

/**
 * The networks are frozen, so the training images are as good a reference as the test images, and make it larger. They
 * are left out if the two differ, since the model's score is known only for the test images. Undefined for too few.
 */
export async function buildReference(
  { features: networks, cascade, labels, head }: Model,
  source: FeatureSource,
  heldOut: readonly HeldOutImage[],
): Promise<Reference | undefined> {
  // Only the features of a cascade's first stage are known for every image.
  const spec = networks?.slice(0, cascade?.networks);
  const shuffled = heldOut.toSorted((a, b) => compareText(a.row.original, b.row.original));
  // A test row's group depends on who made the split, and the model must not.
  const unitOf = ({ row, isTest }: HeldOutImage): string =>
    isTest ? `test ${row.subject ?? row.original}` : row.group;
  const independent = [...groupBy(shuffled, unitOf).values()].map(([first]) => first);
  const tests = independent.filter(({ isTest }) => isTest).slice(0, MAX_IMAGES);
  const images = [...tests, ...independent.filter(({ isTest }) => !isTest).slice(0, MAX_IMAGES - tests.length)];
  if (!spec || images.length < MIN_IMAGES) return undefined;

  const perView = await source.featuresOf(
    images.map(({ row }) => row),
    spec,
  );
  const features = meansOfBlocks(perView, perView.rows / images.length);
  const projection = fitProjection(features, listBlocks(spec, source, features.columns));
  const observe = makeObserver(projection, head.thresholds);
  const observations = images.map(({ row, probability }, at): TestedObservation => {
    const observation = observe(rowOf(features, at), probability);
    const given = observation.classes.map((index) => labels[index]);
    const truth = labelsOf(row);
    return { ...observation, isRight: given.length === truth.length && given.every((label) => truth.includes(label)) };
  });

  const tested = observations.slice(0, tests.length);
  const trained = observations.slice(tests.length);
  const options = { classes: labels.length, risk: RISK_OF_PARTING };
  const canCompare = trained.length >= MIN_IMAGES;
  const check = canCompare ? await checkDrift(await makeReference(projection, trained), tested, options) : undefined;
  return makeReference(projection, check?.found ? tested : observations);
}

function listBlocks(spec: FeatureSpec, { widthOf }: FeatureSource, columns: number): FeatureBlocks {
  const networks = viewsOf(spec)[0];
  // A table does not say where each of several networks' features end.
  if (!widthOf && networks.length > 1) return { groups: [{ start: 0, length: columns }], semantic: [] };
  const widths = networks.map((network) => widthOf?.(network) ?? columns);
  const layouts = networks.map((network, at) => layoutOf(network, widths[at]));
  const lengths = layouts.flatMap(({ groups }) => groups.map(({ width }) => width));
  return {
    groups: lengths.map((length, at) => ({ start: sum(lengths.slice(0, at)), length })),
    semantic: layouts.map(({ semantic: { start, length } }, at) => ({
      start: sum(widths.slice(0, at)) + start,
      length,
    })),
  };
}
