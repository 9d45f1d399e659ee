import { isFinite32 } from '../../collections.js';
import { parseJson } from '../../json.js';

/** The cell of Spark ML's vector type. */
interface SparkVector {
  readonly size?: number | null;
  readonly indices?: readonly number[] | null;
  readonly values: readonly number[];
}

export interface NumberArray {
  readonly shape: readonly number[];
  readonly values: Float32Array;
}

const MAX_SPARSE_SIZE = 1e7;

/** A cell's numbers: a list at any depth, the same as JSON text, or a Spark vector. Undefined for anything else. */
export function arrayOf(cell: unknown): NumberArray | undefined {
  if (cell instanceof Float32Array) return isFinite32(cell) ? { shape: [cell.length], values: cell } : undefined;
  if (cell instanceof Uint8Array) return arrayOf(new TextDecoder().decode(cell));
  const nested = typeof cell === 'string' ? parseJson(cell) : isVector(cell) ? denseOf(cell) : cell;
  if (!isList(nested)) return undefined;
  const shape: number[] = [];
  let level: readonly unknown[] = [nested];
  while (isList(level[0])) {
    const { length } = level[0];
    if (!level.every((item) => isList(item) && item.length === length)) return undefined;
    shape.push(length);
    level = level.length === 1 ? Array.from(level[0]) : level.flatMap((item) => Array.from(item as ArrayLike<unknown>));
  }
  const values = new Float32Array(level.length);
  for (let at = 0; at < level.length; at++) {
    const item = level[at];
    values[at] = typeof item === 'number' || typeof item === 'bigint' ? Number(item) : Number.NaN;
    if (!Number.isFinite(values[at])) return undefined;
  }
  return { shape, values };
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

function isVector(value: unknown): value is SparkVector {
  return (
    typeof value === 'object' && value !== null && 'type' in value && isList((value as Partial<SparkVector>).values)
  );
}

function denseOf({ size, indices, values }: SparkVector): readonly number[] | undefined {
  if (!size) return values;
  if (size > MAX_SPARSE_SIZE) return undefined;
  const dense: number[] = Array(size).fill(0);
  for (const [at, index] of (indices ?? []).entries()) dense[index] = values[at];
  return dense;
}
