import { ByteBudget } from '../byte-budget.js';
import { LIMITS } from '../limits.js';
import { grouped } from '../wording.js';
import { ImageError } from './pixels.js';

/** The kinds of image that cannot be shrunk as they are read, and so are held whole. */
export type WholeKind = keyof typeof LIMITS.wholeImagePixels;

export interface Bulk {
  readonly width: number;
  readonly height: number;
  readonly kind?: WholeKind;
  /** How many times each pixel counts. @default 1 */
  readonly bands?: number;
}

// What an image at the limit of its kind takes to decode. Two threads then fit in a function's 3 GB.
const BYTES_AT_LIMIT = 1.2e9;
const BYTES_PER_THREAD = 400e6;

const decoding: ByteBudget = new ByteBudget(BYTES_PER_THREAD);

/** @throws {ImageError} */
export function requireModest(bulk: Bulk): void {
  const { width, height, kind } = bulk;
  const limit = pixelLimitOf(bulk);
  if (width * height <= limit) return;
  throw new ImageError(
    `it is ${grouped(width)} × ${grouped(height)} pixels, over the limit of ${Math.floor(limit / 1e6)} megapixels` +
      `${kind ? ` for ${kind} files` : ''}; scale it down`,
  );
}

/** Waits until this thread has the memory to decode an image. */
export function withRoomFor<T>(bulk: Bulk, decode: () => Promise<T>): Promise<T> {
  const shareOfLimit = (bulk.width * bulk.height) / pixelLimitOf(bulk);
  return decoding.run(shareOfLimit * BYTES_AT_LIMIT, decode);
}

function pixelLimitOf({ kind, bands = 1 }: Bulk): number {
  return kind ? LIMITS.wholeImagePixels[kind] / bands : LIMITS.imagePixels;
}
