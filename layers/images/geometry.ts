/** Where an image lies in a frame. The browser's resizing uses this too, so it imports no code. */
import type { Fit } from './pixels.js';

/** Above this, an image is shrunk while it is decoded, which saves more time than it costs. */
export const MAX_PLAIN_PIXELS = 1.2e6;

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A frame's size, and how an image is fitted into it. */
export interface Geometry extends Size {
  readonly fit: Fit;
  /**
   * The share that is kept of the shorter side with `crop`, of both with `squash`, and of the longer with `border`.
   * @default 1
   */
  readonly keep?: number;
  /** Whether a crop's sizes and offsets are rounded to whole pixels as torchvision rounds them. */
  readonly torchvisionCrop?: boolean;
  /** The red, green and blue of what the image does not cover. @default grey */
  readonly padding?: readonly number[];
}

export const GREY_PADDING: readonly number[] = [128, 128, 128];

/** Whether a fit cuts the image's edges off, and so takes `keep`. */
export function isCropping(fit: Fit): boolean {
  return fit !== 'fill' && fit !== 'pad';
}

/** The size that an image is scaled to, before it is cropped or padded. */
export function scaledSize(source: Size, { width, height, fit, keep = 1, torchvisionCrop }: Geometry): Size {
  if (fit === 'fill') return { width, height };
  if (fit === 'squash' || fit === 'border') {
    const round = torchvisionCrop ? Math.floor : Math.round;
    const whole = { width: round(width / keep), height: round(height / keep) };
    return fit === 'squash' ? whole : scaledSize(source, { ...whole, fit: 'pad' });
  }
  if (fit === 'crop' && torchvisionCrop) return withShorterSide(source, Math.floor(Math.max(width, height) / keep));
  const factors = [width / source.width, height / source.height];
  const factor = fit === 'crop' ? Math.max(...factors) / keep : Math.min(...factors);
  return {
    width: Math.max(1, Math.round(source.width * factor)),
    height: Math.max(1, Math.round(source.height * factor)),
  };
}

function withShorterSide({ width, height }: Size, side: number): Size {
  const shorter = Math.min(width, height);
  return { width: Math.floor((side * width) / shorter), height: Math.floor((side * height) / shorter) };
}

/** How many of the `spare` pixels that are cropped along one axis come before the frame. */
export function centringOffset(spare: number, { torchvisionCrop }: Geometry): number {
  const half = Math.floor(spare / 2);
  // torchvision uses Python's `round`, which takes a half to the even number: 2.5 becomes 2, and 3.5 becomes 4.
  const roundsUp = torchvisionCrop && spare % 2 === 1 && half % 2 === 1;
  return roundsUp ? half + 1 : half;
}
