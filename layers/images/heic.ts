import { createRequire } from 'node:module';
import type { Pixels } from './pixels.js';

type Handle = object;

interface Fault {
  readonly code?: object;
  readonly message?: string;
}

interface Decoded extends Fault {
  readonly image: Handle;
  readonly channels: readonly {
    readonly width: number;
    readonly height: number;
    readonly stride: number;
    readonly data: Uint8Array;
  }[];
}

/** The part of libheif's WebAssembly build that is used here. Its own wrapper prints errors on standard output. */
interface Libheif {
  readonly heif_error_code: { readonly heif_error_Ok: object };
  readonly heif_colorspace: { readonly heif_colorspace_RGB: object };
  readonly heif_chroma: { readonly heif_chroma_interleaved_RGBA: object };
  heif_context_alloc(): Handle;
  heif_context_free(context: Handle): void;
  heif_context_read_from_memory(context: Handle, file: Uint8Array): Fault;
  heif_js_context_get_primary_image_handle(context: Handle): Fault;
  heif_js_decode_image2(handle: Handle, colourspace: object, chroma: object): Decoded | Promise<Decoded>;
  heif_image_handle_release(handle: Handle): void;
  heif_image_release(image: Handle): void;
}

let previous: Promise<unknown> = Promise.resolve();

/** The primary image as upright RGBA. sharp's own libheif comes without the HEVC decoder that phones' files need. */
export function decodeHeic(file: Uint8Array): Promise<Pixels> {
  // One at a time: a second decode could move the memory that the first one's pixels are in.
  const pixels = previous.then(() => decode(createRequire(import.meta.url)('libheif-js/wasm-bundle'), file));
  previous = pixels.catch(() => {});
  return pixels;
}

async function decode(libheif: Libheif, file: Uint8Array): Promise<Pixels> {
  const checked = <T extends Fault>(result: T): T => {
    if (result.code && result.code !== libheif.heif_error_code.heif_error_Ok) throw new Error(result.message);
    return result;
  };
  const context = libheif.heif_context_alloc();
  let handle: Handle | undefined;
  try {
    checked(libheif.heif_context_read_from_memory(context, file));
    handle = checked(libheif.heif_js_context_get_primary_image_handle(context));
    const { heif_colorspace, heif_chroma } = libheif;
    const { image, channels } = checked(
      await libheif.heif_js_decode_image2(
        handle,
        heif_colorspace.heif_colorspace_RGB,
        heif_chroma.heif_chroma_interleaved_RGBA,
      ),
    );
    const [{ width, height, stride, data: rows }] = channels;
    const data = new Uint8Array(width * height * 4);
    for (let y = 0; y < height; y++) data.set(rows.subarray(y * stride, y * stride + width * 4), y * width * 4);
    libheif.heif_image_release(image);
    return { width, height, channels: 4, data };
  } finally {
    if (handle) libheif.heif_image_handle_release(handle);
    libheif.heif_context_free(context);
  }
}
