import { sum } from '../../collections.js';
import type { Frame } from '../../images/frame.js';
import type { View } from '../../images/views.js';
import { dot, scale } from '../../learning/matrix.js';
import type { NetworkMaps } from '../../networks/running/feature-maps.js';
import { evidenceOf, featureCountOf } from './evidence.js';
import { GRID_SIDE, HeatGrid, windowOf } from './heat-grid.js';
import { biasOf, withoutBias } from './position-bias.js';

/** Where in an image the evidence for one label lies. */
export interface HeatMap {
  readonly label: string;
  readonly probability: number;
  /** The label's logit. The entries of `values` add up to it. */
  readonly logit: number;
  /**
   * False when the position of some evidence is only estimated, as for a transformer's class token, or when some is
   * spread evenly because a network has no feature map.
   */
  readonly exact: boolean;
  readonly width: number;
  readonly height: number;
  /**
   * A grid over the whole upright image, in row-major order. Values above 0 count for the label, and those below
   * against it.
   */
  readonly values: Float32Array;
}

/** One label's logit, as a linear function of features. */
export interface Margin {
  readonly label: string;
  readonly coefficients: Float64Array;
  readonly intercept: number;
}

/** What the networks computed for one image. */
export interface ImageActivations {
  readonly features: Float32Array;
  readonly maps: readonly NetworkMaps[];
  /** The upright image's width over its height. */
  readonly aspect: number;
}

/** One feature map's evidence for a label, with the input frame and the view that the map was computed from. */
interface MapEvidence {
  readonly values: Float32Array;
  readonly columns: number;
  readonly frame: Frame;
  readonly view?: View;
}

/**
 * The position bias (see `position-bias.ts`) of each of a model's feature maps, for one label. The result is empty if
 * there are no `featureless` images.
 */
export async function biasesOf(
  { coefficients }: Margin,
  featureless: readonly ImageActivations['maps'][],
): Promise<Float64Array[]> {
  const byImage: MapEvidence[][] = [];
  for (const maps of featureless) byImage.push(await evidenceByMap(maps, coefficients));
  return byImage.at(0)?.map((_, map) => biasOf(byImage.map((evidence) => evidence[map].values))) ?? [];
}

export async function heatMapOf(
  { label, coefficients, intercept }: Margin,
  { features, maps, aspect }: ImageActivations,
  biases: readonly Float64Array[],
): Promise<Omit<HeatMap, 'probability'>> {
  const grid = new HeatGrid();
  const featureValues = new Float64Array(features);
  grid.addEvenly(intercept);
  for (const { network, start, own } of byNetwork(maps, coefficients))
    if (network.views.length === 0) grid.addEvenly(dot(own, featureValues.subarray(start)));
  for (const [at, { values, columns, frame, view }] of (await evidenceByMap(maps, coefficients)).entries())
    grid.add(biases[at] ? withoutBias(values, biases[at]) : values, columns, windowOf(frame, aspect, view));
  const exact = maps.every(({ views }) => views.length > 0 && !views[0].maps.some(({ isEstimate }) => isEstimate));
  return {
    label,
    logit: dot(coefficients, featureValues) + intercept,
    exact,
    width: GRID_SIDE,
    height: GRID_SIDE,
    values: grid.values(),
  };
}

/** Each network, with the index of its first feature and the coefficients of its features. */
function byNetwork(
  networks: ImageActivations['maps'],
  coefficients: Float64Array,
): { network: NetworkMaps; start: number; own: Float64Array }[] {
  return networks.map((network, at) => {
    const start = sum(networks.slice(0, at).map(({ width }) => width));
    return { network, start, own: coefficients.subarray(start, start + network.width) };
  });
}

async function evidenceByMap(networks: ImageActivations['maps'], coefficients: Float64Array): Promise<MapEvidence[]> {
  const evidence: MapEvidence[] = [];
  for (const { network, own } of byNetwork(networks, coefficients)) {
    const { frame, views } = network;
    const perView = new Float32Array(scale(own.slice(), 1 / views.length));
    for (const { view, maps } of views) {
      let start = 0;
      for (const map of maps) {
        const end = start + featureCountOf(map);
        evidence.push({
          values: await evidenceOf(map, perView.subarray(start, end)),
          columns: map.columns,
          frame,
          view,
        });
        start = end;
      }
    }
  }
  return evidence;
}
