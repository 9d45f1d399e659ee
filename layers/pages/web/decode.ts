import type { ImageSource } from './api.js';
import type { Rgba } from './resize.js';

// Browsers limit a canvas's area, so a large photo is read through a strip of about this many pixels.
const STRIP_PIXELS = 4e6;
const PNG = { nameAt: 1, bitsAt: 24, colourTypeAt: 25, alphaFlag: 4 } as const;
const JPEG = { start: 0xffd8, padding: 0xffff, componentsAt: 9 } as const;
// Baseline, extended and progressive.
const JPEG_FRAMES: readonly number[] = [0xffc0, 0xffc1, 0xffc2];
const CMYK_COMPONENTS = 4;
// Values of 14 bits or fewer in a 16-bit file stay within a quarter of the levels.
const MAX_DIM_LEVEL = 64;

/** A bitmap's pixels in sRGB, on a grey `background` where it is transparent. It closes the bitmap. */
export function pixelsOf(bitmap: ImageBitmap, background: number): Rgba {
  try {
    const { width, height } = bitmap;
    const stripHeight = Math.min(Math.ceil(STRIP_PIXELS / width), height);
    const canvas = new OffscreenCanvas(width, stripHeight);
    const context = canvas.getContext('2d', { willReadFrequently: true }) as OffscreenCanvasRenderingContext2D;
    context.fillStyle = `rgb(${background} ${background} ${background})`;
    const data = new Uint8ClampedArray(width * height * 4);
    for (let top = 0; top < height; top += stripHeight) {
      context.fillRect(0, 0, width, stripHeight);
      context.drawImage(bitmap, 0, -top);
      data.set(context.getImageData(0, 0, width, Math.min(stripHeight, height - top)).data, top * width * 4);
    }
    return { width, height, data };
  } finally {
    bitmap.close();
  }
}

/** Refuses a PNG file whose content was lost in decoding, since it would get a confident label all the same. */
export async function requireVisible(file: Blob, { data }: Rgba, background: number): Promise<void> {
  const header = new Uint8Array(await file.slice(0, PNG.colourTypeAt + 1).arrayBuffer());
  if (String.fromCharCode(...header.subarray(PNG.nameAt, PNG.nameAt + 3)) !== 'PNG') return;
  const name = file instanceof File ? file.name : 'the image';
  const everyLevel = (test: (level: number) => boolean): boolean =>
    data.every((level, at) => at % 4 === 3 || test(level));
  if (header[PNG.bitsAt] === 16 && everyLevel((level) => level <= MAX_DIM_LEVEL))
    throw new Error(
      `Cannot read ${name}: it uses few of its 16 bits, and comes out nearly black. Convert it to 8 bits.`,
    );
  if (header[PNG.colourTypeAt] & PNG.alphaFlag && everyLevel((level) => level === background))
    throw new Error(
      `Cannot read ${name}: it comes out blank on the model's background. Give it a background of its own.`,
    );
}

/** Refuses a CMYK JPEG. A browser gives it other colours than Graft does, and keeps back the inks' values. */
export async function refuseCmyk(file: Blob): Promise<void> {
  if (countJpegComponents(new DataView(await file.arrayBuffer())) !== CMYK_COMPONENTS) return;
  const name = file instanceof File ? file.name : 'the image';
  throw new Error(`Cannot read ${name}: it is a CMYK JPEG, whose colours browsers get wrong. Convert it to RGB.`);
}

function countJpegComponents(file: DataView): number | undefined {
  for (let at = 2; at + JPEG.componentsAt < file.byteLength && file.getUint16(0) === JPEG.start; ) {
    const marker = file.getUint16(at);
    if (JPEG_FRAMES.includes(marker)) return file.getUint8(at + JPEG.componentsAt);
    at += marker === JPEG.padding ? 1 : 2 + file.getUint16(at + 2);
  }
  return undefined;
}

/** Decodes an image at its full size, upright. A canvas or video is copied as it is at the moment of the call. */
export async function bitmapOf(image: ImageSource): Promise<ImageBitmap> {
  if (typeof image !== 'object' || image instanceof ArrayBuffer || ArrayBuffer.isView(image))
    throw new Error(
      'The image must be a File, a Blob, ImageData, or an img, canvas or video element. Put bytes in a Blob.',
    );
  try {
    // A worker has no HTMLImageElement.
    if ('HTMLImageElement' in globalThis && image instanceof HTMLImageElement && !image.complete) await image.decode();
    return await createImageBitmap(image);
  } catch (cause) {
    const name = image instanceof File ? image.name : 'the image';
    throw new Error(
      `Cannot read ${name}: it has not loaded, is damaged, or is in a format that this browser cannot decode. JPEG, PNG and WebP work in every browser.`,
      { cause },
    );
  }
}
