import { sum } from '../../collections.js';
import type { Frame } from '../../images/frame.js';
import type { View } from '../../images/views.js';
import { addScaled, scale } from '../../learning/matrix.js';

export const GRID_SIDE = 28;

/**
 * The centred region of an image that a network saw, as shares of the image's width (`across`) and height (`down`). A
 * share above 1 means that the network saw padding too.
 */
export interface Window {
  readonly across: number;
  readonly down: number;
  readonly mirror?: boolean;
}

// The least radius over which a map's cell is blurred, as a share of the image's side. The finest maps are noisy, and
// each of their cells has a receptive field far larger than the cell.
const MIN_BLUR_RADIUS: number = 1 / 14;
// The centres of the grid's cells along one side, measured from the image's centre as shares of that side.
const CENTRES: readonly number[] = Array.from({ length: GRID_SIDE }, (_, cell) => (cell + 0.5) / GRID_SIDE - 0.5);

/** `aspect` is the upright image's width over its height. */
export function windowOf({ width, height, fit, keep = 1 }: Frame, aspect: number, view?: View): Window {
  const zoom = view?.keep ?? 1;
  const mirror = view?.mirror;
  if (fit === 'fill') return { across: zoom, down: zoom, mirror };
  if (fit === 'squash') return { across: zoom * keep, down: zoom * keep, mirror };
  const factors = [width / aspect, height];
  const factor = (fit === 'crop' ? Math.max(...factors) : Math.min(...factors)) / keep;
  return { across: (zoom * factors[0]) / factor, down: (zoom * factors[1]) / factor, mirror };
}

/** Resamples evidence from feature maps of any size onto one grid over the image, and preserves its total. */
export class HeatGrid {
  private readonly cells: readonly Float64Array[] = CENTRES.map(() => new Float64Array(GRID_SIDE));
  private seen: Window = { across: 0, down: 0 };
  private evenTotal: number = 0;

  /**
   * Adds one map's evidence. Only the differences from the map's mean are resampled, and the rest is spread evenly. The
   * mean is often large, since the intercept and the other maps cancel it, and resampling it would draw the map's edges
   * and cells over every image.
   */
  add(evidence: Float32Array, columns: number, { across, down, mirror }: Window): void {
    const byColumn = resamplingWeightsOf(columns, across, mirror);
    const byRow = resamplingWeightsOf(evidence.length / columns, down);
    const inImage = evidence.filter((_, at) => byRow[Math.floor(at / columns)] && byColumn[at % columns]);
    const mean = sum(inImage) / inImage.length;
    this.evenTotal += sum(evidence);
    for (const [row, rowShares] of byRow.entries()) {
      if (!rowShares) continue;
      const line = new Float64Array(GRID_SIDE);
      for (const [column, shares] of byColumn.entries())
        if (shares) addScaled(line, evidence[row * columns + column] - mean, shares);
      for (let at = 0; at < GRID_SIDE; at++) addScaled(this.cells[at], rowShares[at], line);
    }
    this.seen = { across: Math.max(this.seen.across, across), down: Math.max(this.seen.down, down) };
  }

  /** Adds evidence that belongs to no position in the image, such as the intercept. */
  addEvenly(value: number): void {
    this.evenTotal += value;
  }

  /** The grid in row-major order. Cells that no network saw are 0. */
  values(): Float32Array {
    const [rows, columns] = [this.seen.down, this.seen.across].map((span) =>
      CENTRES.map((centre) => isWithin(centre, span)),
    );
    const even = this.evenTotal / (rows.filter(Boolean).length * columns.filter(Boolean).length);
    const values = new Float32Array(GRID_SIDE ** 2);
    for (const [row, line] of this.cells.entries())
      if (rows[row])
        values.set(
          line.map((value, column) => (columns[column] ? value + even : 0)),
          row * GRID_SIDE,
        );
    return values;
  }
}

function isWithin(centre: number, span: number): boolean {
  return Math.abs(centre) - 0.5 / GRID_SIDE < span / 2;
}

/**
 * Resampling weights along one axis: for each of a map's cells, the share of its evidence that goes to each of the
 * grid's cells. A cell that lies in the padding has no weights.
 */
function resamplingWeightsOf(count: number, span: number, mirror?: boolean): (Float64Array | undefined)[] {
  const width = span / count;
  const radius = Math.max(width, MIN_BLUR_RADIUS);
  const edge = Math.min(span, 1) / 2;
  return Array.from({ length: count }, (_, at) => {
    const centre = ((at + 0.5) * width - span / 2) * (mirror ? -1 : 1);
    if (Math.abs(centre) - width / 2 >= 0.5) return undefined;
    // What would fall beyond an edge is reflected. Cutting it off would move evidence from the edge to a line inside it.
    const sources = [centre, 2 * edge - centre, -2 * edge - centre];
    const shares = new Float64Array(GRID_SIDE);
    let total = 0;
    for (let cell = 0; cell < GRID_SIDE; cell++) {
      if (isWithin(CENTRES[cell], span))
        for (const source of sources) shares[cell] += Math.max(radius - Math.abs(CENTRES[cell] - source), 0);
      total += shares[cell];
    }
    return scale(shares, 1 / total);
  });
}
