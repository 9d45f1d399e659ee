import { FastResizeFilter, ResizeFit, Transformer } from '@napi-rs/image';
import { upright, withImage } from './decode.js';
import { type Header, readHeader } from './headers.js';
import type { Fit } from './pixels.js';
import { conversionFor, convertColours } from './profiles.js';

interface Size {
  readonly width: number;
  readonly height: number;
}

interface Scaled extends Size {
  readonly data: Uint8Array;
}

// Above this, shrinking while decoding, which only libvips does, makes up for libvips' cost for each image.
const MAX_PLAIN_PIXELS = 1.2e6;
const SHARP_FITS = { fill: 'fill', crop: 'cover', pad: 'inside' } as const;
const PADDING = 128;

/**
 * What a network sees of a file: upright sRGB on white, as a square of RGBX pixels. The filter is an antialiased
 * triangle, which Pillow calls bilinear.
 * @throws {ImageError}
 */
export async function decodeSquare(file: Uint8Array, size: number, fit: Fit): Promise<Uint8Array> {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.byteLength);
  const header = readHeader(bytes);
  const conversion = header?.profile ? await conversionFor(header.profile) : 'none';
  if (header?.plain && !isLarge(header, size, fit) && conversion !== 'unknown') {
    const scaled = scalePlain(bytes, header, size, fit);
    if (scaled && conversion !== 'none') convertColours(scaled.data, conversion);
    if (scaled) return centred(scaled, size);
  }
  const { data, info } = await withImage(bytes, async (image) => {
    const pipeline = await image.load({ ignoreProfile: header?.profile !== undefined && conversion === 'none' });
    if (isLarge(image, size, fit)) pipeline.resize(size, size, { fit: SHARP_FITS[fit], kernel: 'linear' });
    return upright(pipeline).ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  });
  return centred(scale(Transformer.fromRgbaPixels(data, info.width, info.height), info, size, fit), size);
}

// Whatever fails here goes to sharp, which either reads it or says what is wrong.
function scalePlain(file: Buffer, header: Header, size: number, fit: Fit): Scaled | undefined {
  try {
    return scale(new Transformer(file), header, size, fit);
  } catch {
    return undefined;
  }
}

function scale(image: Transformer, source: Size, size: number, fit: Fit): Scaled {
  const target = scaledSize(source, size, fit);
  const data = image.fastResize({ ...target, filter: FastResizeFilter.Bilinear, fit: ResizeFit.Fill }).rawPixelsSync();
  return { ...target, data };
}

function scaledSize({ width, height }: Size, size: number, fit: Fit): Size {
  if (fit === 'fill') return { width: size, height: size };
  const factor = size / (fit === 'crop' ? Math.min : Math.max)(width, height);
  return { width: Math.max(1, Math.round(width * factor)), height: Math.max(1, Math.round(height * factor)) };
}

// A thin strip grows large when it is scaled to be cropped.
function isLarge(source: Size, size: number, fit: Fit): boolean {
  return [source, scaledSize(source, size, fit)].some(({ width, height }) => width * height > MAX_PLAIN_PIXELS);
}

/** Cuts what is outside the square, and fills what the image does not cover. */
function centred({ width, height, data }: Scaled, size: number): Uint8Array {
  if (width === size && height === size) return data;
  const square = new Uint8Array(size * size * 4).fill(PADDING);
  const [across, down] = [Math.min(width, size), Math.min(height, size)];
  const cornerIn = (columns: number, rows: number): number =>
    ((rows - down) >> 1) * columns + ((columns - across) >> 1);
  for (let y = 0; y < down; y++) {
    const from = (cornerIn(width, height) + y * width) * 4;
    square.set(data.subarray(from, from + across * 4), (cornerIn(size, size) + y * size) * 4);
  }
  return square;
}
