/** What an ONNX file's own metadata says about its input. */

import type { ModelProto } from 'onnx-buf';
import * as z from 'zod';
import { FILTERS, FITS } from '../../../images/pixels.js';
import { parseJson } from '../../../json.js';
import { PREPROCESSINGS, type Preprocessing } from '../../preprocessing.js';
import { colourSchema, type NetworkSpec, pixelRulesSchema } from '../../spec.js';
import type { InputStatement, StatedInput } from '../../stated-input.js';

type Metadata = ReadonlyMap<string, string>;

const RAW_PIXELS: StatedInput = { ...PREPROCESSINGS.none, fit: 'fill', filter: 'bilinear' };
const VIDEO_LEVELS = { black: 16, white: 235 } as const;
const VIDEO_STEP: number = 255 / (VIDEO_LEVELS.white - VIDEO_LEVELS.black);

// The values of Image.NominalPixelRange, from https://onnx.ai/onnx/repo-docs/MetadataProps.html.
const PIXEL_RANGES: ReadonlyMap<string, Preprocessing> = new Map<string, Preprocessing>([
  ['nominalrange_0_255', PREPROCESSINGS.none],
  ['normalized_0_1', PREPROCESSINGS.unit],
  ['normalized_1_1', PREPROCESSINGS.tf],
  [
    'nominalrange_16_235',
    { mean: Array(3).fill(-VIDEO_LEVELS.black * VIDEO_STEP), deviation: Array(3).fill(VIDEO_STEP) },
  ],
]);

const exportedResize = z.object({
  fit: z.enum(FITS),
  keep: z.number().gt(0).max(1),
  padding: colourSchema.optional(),
  filter: z.enum(FILTERS),
});

/** Undefined when the metadata says nothing of the input. */
export function inputInMetadata({ metadataProps }: ModelProto, file: string): InputStatement | undefined {
  // ONNX defines both the keys and the values of its image metadata as case-insensitive.
  const metadata = new Map(metadataProps.map(({ key, value }) => [key.toLowerCase(), value.toLowerCase()]));
  const own = ultralyticsInput(metadata) ?? exportedInput(metadata);
  if (!own && !metadata.has('image.nominalpixelrange') && !metadata.has('image.bitmappixelformat')) return undefined;
  return {
    file,
    input: own ?? standardInput(metadata),
    fault: 'its Image.NominalPixelRange is not one that ONNX defines',
  };
}

/** Whether an input is RGB from 0 to 255, stretched to fit. */
export function isPlain({ mean, bgr, fit, filter, size }: StatedInput): boolean {
  return mean === RAW_PIXELS.mean && !bgr && fit === 'fill' && filter === 'bilinear' && size === undefined;
}

/** The rules for 16-bit and other unusual images that a model had before `graft export` wrote it. */
export function exportedPixelRules({ metadataProps }: ModelProto): Pick<NetworkSpec, 'pixels'> {
  const { data } = pixelRulesSchema.safeParse(parseJson(metadataProps.find(({ key }) => key === 'pixels')?.value));
  return data ? { pixels: data } : {};
}

// Ultralytics' classifiers take the centre square, as RGB from 0 to 1.
function ultralyticsInput(metadata: Metadata): StatedInput | undefined {
  if (metadata.get('author') !== 'ultralytics' || metadata.get('task') !== 'classify') return undefined;
  const [height, width = height] = metadata.get('imgsz')?.match(/\d+/g)?.map(Number) ?? [];
  return { ...PREPROCESSINGS.unit, size: height === width ? height : undefined, fit: 'crop', filter: 'bilinear' };
}

// A file from `graft export` has a `resize` entry in its metadata.
function exportedInput(metadata: Metadata): StatedInput | undefined {
  const { data } = exportedResize.safeParse(parseJson(metadata.get('resize') ?? ''));
  return data && { ...RAW_PIXELS, ...data };
}

function standardInput(metadata: Metadata): StatedInput | undefined {
  const range = PIXEL_RANGES.get(metadata.get('image.nominalpixelrange') ?? 'nominalrange_0_255');
  const isBgr = metadata.get('image.bitmappixelformat')?.startsWith('bgr');
  return range && { ...RAW_PIXELS, ...range, ...(isBgr && { bgr: true }) };
}
