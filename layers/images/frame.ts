import { FastResizeFilter, ResizeFilterType, ResizeFit, Transformer } from '@napi-rs/image';
import { LIMITS } from '../limits.js';
import { type OpenImage, upright, withImage } from './decode.js';
import { centringOffset, type Geometry, GREY_PADDING, MAX_PLAIN_PIXELS, type Size, scaledSize } from './geometry.js';
import { type Header, readHeader } from './headers.js';
import { BLOCK_SIDE, blockMeansOf } from './jpeg/block-means.js';
import type { PixelRules } from './pixel-rules.js';
import type { Filter } from './pixels.js';
import { conversionFor, convertColours } from './profiles.js';
import { requireVisible } from './visibility.js';

/** The rectangle that a network sees, and how an image gets there. */
export interface Frame extends Geometry {
  /** @default 'bilinear' */
  readonly filter?: Filter;
  readonly rules?: PixelRules;
  /** Whether a JPEG that is eight times as large is read by its blocks' means. */
  readonly blockMeans?: boolean;
  /** Whether a HEIC file is read by its embedded thumbnail, where that has as many pixels as the frame needs. */
  readonly heicThumbnails?: boolean;
}

interface Scaled extends Size {
  readonly data: Uint8Array;
}

const SHARP_FITS = { fill: 'fill', crop: 'cover', pad: 'inside', squash: 'fill', border: 'inside' } as const;
const SHARP_KERNELS = { bilinear: 'linear', bicubic: 'cubic', lanczos: 'lanczos3', nearest: 'nearest' } as const;
const FAST_FILTERS = {
  bilinear: FastResizeFilter.Bilinear,
  bicubic: FastResizeFilter.CatmullRom,
  lanczos: FastResizeFilter.Lanczos3,
} as const;

/** What a network sees of a file: upright opaque sRGB, as RGBX pixels. @throws {ImageError} */
export function decodeFrame(file: Uint8Array, frame: Frame): Promise<Uint8Array> {
  return openFrames(file, false)(frame);
}

/**
 * Gives frames of one file, which must have the same pixel rules. With `isShared` they are cut from one decoding, except
 * where sharp shrinks a large image as it decodes.
 */
export function openFrames(file: Uint8Array, isShared: boolean): (frame: Frame) => Promise<Uint8Array> {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.byteLength);
  const header = readHeader(bytes);
  let plain: Uint8Array | undefined;
  let means: Scaled | undefined;
  let whole: Promise<Loaded> | undefined;

  // Whatever fails here goes to sharp, which either reads it or says what is wrong.
  const scalePlain = ({ width, height }: Header, frame: Frame): Scaled | undefined => {
    try {
      if (!isShared) return scale(new Transformer(bytes), { width, height }, frame);
      plain ??= new Transformer(bytes).fastResize({ width, height, fit: ResizeFit.Fill }).rawPixelsSync();
      return scalePixels({ width, height, data: plain }, frame);
    } catch {
      return undefined;
    }
  };
  const scaleByBlocks = (source: Header, frame: Frame): Scaled | undefined => {
    if (!suitsBlocks(source, frame)) return undefined;
    means ??= blockMeansOf(bytes, source);
    return means && scalePixels(means, frame);
  };

  return async (frame: Frame): Promise<Uint8Array> => {
    const conversion = header?.profile ? await conversionFor(header.profile) : 'none';
    const isChangedByRules = frame.rules?.rangesBytes || frame.rules?.bands !== undefined;
    if (header && !isChangedByRules && conversion !== 'unknown') {
      const scaled = header.plain && !isLarge(header, frame) ? scalePlain(header, frame) : scaleByBlocks(header, frame);
      if (scaled && conversion !== 'none') convertColours(scaled.data, conversion);
      if (scaled) return centred(scaled, frame);
    }
    const ignoreProfile = header?.profile !== undefined && conversion === 'none';
    const earlier = whole;
    whole ??= loadWithSharp(bytes, frame, ignoreProfile);
    const loaded = await whole;
    const isReusable = !earlier || (loaded.isWhole && !isLarge(loaded, frame));
    return centred(scalePixels(isReusable ? loaded : await loadWithSharp(bytes, frame, ignoreProfile), frame), frame);
  };
}

interface Loaded extends Scaled {
  /** Whether the pixels are the same for any frame. */
  readonly isWhole: boolean;
}

async function loadWithSharp(file: Buffer, frame: Frame, ignoreProfile: boolean): Promise<Loaded> {
  const decode = async (image: OpenImage): Promise<Loaded> => {
    let isWhole = !isLarge(image, frame);
    const acceptsThumbnail = (size: Size): boolean => {
      isWhole = false;
      return frame.heicThumbnails === true && !needsEnlarging(size, frame);
    };
    const pipeline = await image.load({ ignoreProfile, thumbnailIf: acceptsThumbnail });
    const kernel = SHARP_KERNELS[frame.filter ?? 'bilinear'];
    if (isLarge(image, frame)) pipeline.resize({ ...scaledSize(frame, frame), fit: SHARP_FITS[frame.fit], kernel });
    const { data, info } = await upright(pipeline, frame.rules)
      .ensureAlpha()
      .raw()
      .toBuffer({ resolveWithObject: true });
    return { data, width: info.width, height: info.height, isWhole };
  };
  const loaded = await withImage(file, decode, frame.rules);
  await requireVisible(file, loaded.data, frame.rules);
  return loaded;
}

function suitsBlocks({ width, height, orientation }: Header, frame: Frame): boolean {
  const hasEnoughBlocks =
    Math.min(width, height) >= (BLOCK_SIDE * Math.max(frame.width, frame.height)) / (frame.keep ?? 1);
  return (
    frame.blockMeans === true && orientation !== undefined && hasEnoughBlocks && width * height <= LIMITS.imagePixels
  );
}

function scalePixels(image: Scaled, frame: Frame): Scaled {
  return scale(Transformer.fromRgbaPixels(image.data, image.width, image.height), image, frame);
}

function scale(image: Transformer, source: Size, frame: Frame): Scaled {
  const target = scaledSize(source, frame);
  const { filter = 'bilinear' } = frame;
  const options = { ...target, fit: ResizeFit.Fill };
  if (filter !== 'nearest')
    return { ...target, data: image.fastResize({ ...options, filter: FAST_FILTERS[filter] }).rawPixelsSync() };
  // Only `fastResize` gives four channels for every image. It copies an image that has its size already.
  const picked = image.resize({ ...options, filter: ResizeFilterType.Nearest });
  return { ...target, data: picked.fastResize(options).rawPixelsSync() };
}

function needsEnlarging(source: Size, frame: Frame): boolean {
  const { width, height } = scaledSize(source, frame);
  return width > source.width || height > source.height;
}

// A thin strip grows large when it is scaled to be cropped.
function isLarge(source: Size, frame: Frame): boolean {
  return [source, scaledSize(source, frame)].some(({ width, height }) => width * height > MAX_PLAIN_PIXELS);
}

/** Cuts what is outside the frame, and fills what the image does not cover. */
function centred(image: Scaled, frame: Frame): Uint8Array {
  if (image.width === frame.width && image.height === frame.height) return image.data;
  const pixels = new Uint8Array(frame.width * frame.height * 4);
  Buffer.from(pixels.buffer).fill(Uint8Array.of(...(frame.padding ?? GREY_PADDING), GREY_PADDING[0]));
  const across = Math.min(image.width, frame.width);
  const down = Math.min(image.height, frame.height);
  const from = centringOffset(image.height - down, frame) * image.width + centringOffset(image.width - across, frame);
  const to = ((frame.height - down) >> 1) * frame.width + ((frame.width - across) >> 1);
  for (let y = 0; y < down; y++) {
    const start = (from + y * image.width) * 4;
    pixels.set(image.data.subarray(start, start + across * 4), (to + y * frame.width) * 4);
  }
  return pixels;
}
