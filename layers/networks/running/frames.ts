import { type Frame, openFrames } from '../../images/frame.js';
import { ImageError } from '../../images/pixels.js';

/** RGBX pixels, or why the file is not a usable image. It is plain data, so that it can pass between threads. */
export type Decoded = Uint8Array | { readonly error: string };

/** One file, as each of several networks sees it. */
export interface Frames {
  readonly each: readonly Decoded[];
  readonly isLarge: boolean;
}

// From here, decoding a file again would take longer than running a light network on it.
const LARGE_FILE_BYTES = 500e3;

/** The networks share one decoding of a file, and those that want the same frame share its resizing too. */
export function decoderFor(frames: readonly Frame[]): (file: Uint8Array) => Promise<Frames> {
  const texts = frames.map((frame) => JSON.stringify(frame));
  const firstAlike = texts.map((text) => texts.indexOf(text));
  return async (file: Uint8Array): Promise<Frames> => {
    const cut = openFrames(file, new Set(texts).size > 1);
    const own = await Promise.all(
      frames.map((frame, at) => (firstAlike[at] === at ? cut(frame).catch(toDecodingError) : undefined)),
    );
    return { each: firstAlike.map((first) => own[first] as Decoded), isLarge: file.length >= LARGE_FILE_BYTES };
  };
}

function toDecodingError(error: unknown): Decoded {
  if (error instanceof ImageError) return { error: error.message };
  throw error;
}

/** The frame of a network with these settings, whose input has this size. */
export function makeFrame(settings: Omit<Frame, 'width' | 'height'>, width: number, height: number): Frame {
  const { fit, keep, torchvisionCrop, padding, filter, rules, blockMeans, heicThumbnails } = settings;
  return { width, height, fit, keep, torchvisionCrop, padding, filter, rules, blockMeans, heicThumbnails };
}
