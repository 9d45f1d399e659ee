/** One of the old cells that a new cell is made of. */
interface Tap {
  readonly cell: number;
  readonly weight: number;
}

/**
 * Resizes a square of position embeddings, [from × from, width], as PyTorch's bicubic `interpolate` does without
 * `align_corners`.
 */
export function resizePositions(values: Float32Array, from: number, to: number, antialias: boolean): Float32Array {
  if (from === to) return values;
  const width = values.length / from ** 2;
  const taps = Array.from({ length: to }, (_, cell) => (antialias ? antialiasedTaps : plainTaps)(cell, from, to));
  const resized = new Float64Array(to ** 2 * width);
  for (let cell = 0; cell < to ** 2; cell++) {
    for (const row of taps[Math.floor(cell / to)]) {
      for (const column of taps[cell % to]) {
        const start = (row.cell * from + column.cell) * width;
        const weight = row.weight * column.weight;
        for (let at = 0; at < width; at++) resized[cell * width + at] += weight * values[start + at];
      }
    }
  }
  return new Float32Array(resized);
}

/** The four nearest cells, with the edge repeated. */
function plainTaps(cell: number, from: number, to: number): Tap[] {
  const centre = ((cell + 0.5) * from) / to - 0.5;
  return [-1, 0, 1, 2].map((step) => {
    const near = Math.floor(centre) + step;
    return { cell: Math.min(Math.max(near, 0), from - 1), weight: cubic(near - centre, -0.75) };
  });
}

/** As in Pillow: the kernel widens when shrinking, and is cut at the edge. */
function antialiasedTaps(cell: number, from: number, to: number): Tap[] {
  const centre = ((cell + 0.5) * from) / to - 0.5;
  const stretch = Math.max(from / to, 1);
  const weights = Array.from({ length: from }, (_, near) => cubic((near - centre) / stretch, -0.5));
  const total = weights.reduce((a, b) => a + b);
  return weights.flatMap((weight, near) => (weight === 0 ? [] : [{ cell: near, weight: weight / total }]));
}

/** Keys's cubic convolution kernel. */
function cubic(distance: number, a: number): number {
  const x = Math.abs(distance);
  if (x <= 1) return (a + 2) * x ** 3 - (a + 3) * x ** 2 + 1;
  return x < 2 ? a * (x ** 3 - 5 * x ** 2 + 8 * x - 4) : 0;
}
