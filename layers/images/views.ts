/**
 * A centre crop of a frame (an image that has been resized to a square), scaled to `size` pixels and perhaps mirrored.
 */
export interface View {
  readonly size: number;
  /** The share of the frame's side that is kept. @default 1 */
  readonly keep?: number;
  readonly mirror?: boolean;
}

/**
 * Linear interpolation along one axis of a view. For each of its positions: the two nearest positions in the frame, and
 * the weight of the higher one in 256ths.
 */
export interface Interpolation {
  readonly low: Int32Array;
  readonly high: Int32Array;
  readonly weight: Int32Array;
}

export function interpolationOf(
  side: number,
  { size, keep = 1, mirror }: View,
  axis: 'rows' | 'columns',
): Interpolation {
  const centres = Float64Array.from({ length: size }, (_, at) => {
    const position = mirror && axis === 'columns' ? size - 1 - at : at;
    return Math.min(Math.max((side * (1 - keep)) / 2 + ((position + 0.5) * side * keep) / size - 0.5, 0), side - 1);
  });
  const low = Int32Array.from(centres, Math.floor);
  return {
    low,
    high: low.map((at) => Math.min(at + 1, side - 1)),
    weight: Int32Array.from(centres, (centre, at) => Math.round((centre - low[at]) * 256)),
  };
}

/**
 * Makes a view's pixels by bilinear interpolation. It uses integers, so that an exported graph can give identical
 * pixels.
 */
export function viewOf(frame: Uint8Array, side: number, view: View): Uint8Array {
  const { size } = view;
  const rows = interpolationOf(side, view, 'rows');
  const { low, high, weight } = interpolationOf(side, view, 'columns');
  const pixels = new Uint8Array(size * size * 4);
  for (let y = 0, to = 0; y < size; y++) {
    const above = rows.low[y] * side * 4;
    const below = rows.high[y] * side * 4;
    const down = rows.weight[y];
    for (let x = 0; x < size; x++, to += 4) {
      const across = weight[x];
      for (let channel = 0, left = low[x] * 4, right = high[x] * 4; channel < 3; channel++, left++, right++) {
        const upper = frame[above + left] * (256 - across) + frame[above + right] * across;
        const lower = frame[below + left] * (256 - across) + frame[below + right] * across;
        pixels[to + channel] = (upper * (256 - down) + lower * down + 32768) >> 16;
      }
    }
  }
  return pixels;
}
