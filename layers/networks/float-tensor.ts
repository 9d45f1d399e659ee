export interface Weight {
  readonly shape: readonly number[];
  /** Row-major. */
  readonly values: Float32Array;
}

/** Copies a strided tensor into contiguous row-major order. */
export function gather(
  storage: Float32Array,
  shape: readonly number[],
  strides: readonly number[],
  offset: number = 0,
): Weight {
  const values = new Float32Array(shape.reduce((a, b) => a * b, 1));
  let next = 0;
  const copy = (axis: number, from: number): void => {
    if (axis === shape.length) values[next++] = storage[from];
    else for (let step = 0; step < shape[axis]; step++) copy(axis + 1, from + step * strides[axis]);
  };
  copy(0, offset);
  return { shape, values };
}

export function transposed({ shape, values }: Weight, order: readonly number[]): Weight {
  const strideOf = (axis: number): number => shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  return gather(
    values,
    order.map((axis) => shape[axis]),
    order.map(strideOf),
  );
}
