import * as z from 'zod';
import type { Filter, Fit } from '../images/pixels.js';
import { openParent } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import { CONFIG_FILE, JOINT_PROCESSOR_FILE, PROCESSOR_FILE } from '../weights/hub-names.js';
import { jsonIn } from '../weights/model-files.js';
import { IMAGENET_CROP, PREPROCESSINGS, type Preprocessing } from './preprocessing.js';
import { findProcessorDefaults } from './processor-classes.js';
import { type InputRecipe, MAX_SIZE } from './spec.js';

/** The preprocessing that a network's own files specify. */
export interface StatedInput extends Preprocessing {
  /** As in a `Geometry`. */
  readonly keep?: number;
  readonly padding?: readonly number[];
  readonly filter: Filter;
  /** The input's side in pixels. Absent unless the input is square. */
  readonly size?: number;
  readonly fit: Fit;
}

/** A file that describes a network's input, and what was read from it. */
export interface InputStatement {
  readonly file: string;
  /** Undefined where the file is damaged, or of a kind that Graft does not know. */
  readonly input?: StatedInput;
  /** Why `input` is undefined. */
  readonly fault?: string;
}

// In the order of Pillow's codes, which is what `resample` holds. Graft has neither of the last two, box and Hamming.
const PILLOW_FILTERS = ['nearest', 'lanczos', 'bilinear', 'bicubic'] as const;
// From this size up, ConvNeXt's image processor ignores crop_pct and stretches the image. ResNet uses that processor
// too.
const LEAST_SQUASHED_SIZE = 384;

const perChannel = (value: z.ZodNumber): z.ZodType<number[]> =>
  z.union([
    z.array(value).length(3),
    z.union([value, z.array(value).length(1)]).transform((only) => [only, only, only].flat()),
  ]);
const pixels = z.int().min(1);
const filter = z.enum(PILLOW_FILTERS);
const sides = z.union([
  pixels,
  z.object({ shortest_edge: pixels.nullish(), height: pixels.nullish(), width: pixels.nullish() }),
]);

// Older files leave out do_rescale and rescale_factor, and give sizes as plain numbers.
const processorConfig = z.object({
  do_rescale: z.boolean().nullish(),
  rescale_factor: z.number().positive().nullish(),
  rescale_offset: z.boolean().nullish(),
  do_normalize: z.boolean().nullish(),
  image_mean: perChannel(z.number()).nullish(),
  image_std: perChannel(z.number().positive()).nullish(),
  include_top: z.boolean().nullish(),
  do_flip_channel_order: z.boolean().nullish(),
  do_flip_channels: z.boolean().nullish(),
  // Graft resizes every image.
  do_resize: z.literal(true).nullish(),
  size: sides.nullish(),
  default_to_square: z.boolean().nullish(),
  do_center_crop: z.boolean().nullish(),
  crop_size: sides.nullish(),
  crop_pct: z.number().positive().nullish(),
  resample: z.union([z.int().min(0).lt(PILLOW_FILTERS.length), filter]).nullish(),
});
export type ProcessorConfig = z.infer<typeof processorConfig>;

const timmConfig = z.object({
  mean: perChannel(z.number()),
  std: perChannel(z.number().positive()),
  input_size: z.array(pixels).length(3),
  crop_pct: z.number().positive().nullish(),
  crop_mode: z.enum(['center', 'squash', 'border']).nullish(),
  interpolation: filter.nullish(),
});

const anyObject = z.record(z.string(), z.unknown());

/**
 * The preprocessing that a Hugging Face or timm configuration specifies for the network in `folder`. `usualClass` is
 * the image processor of a file that names none.
 */
export async function findStatement(folder: Store, usualClass?: string): Promise<InputStatement | undefined> {
  for (const store of foldersAround(folder)) {
    // The files are tried in the order of transformers. One that it saved earlier may be left beside a newer one.
    for (const key of [JOINT_PROCESSOR_FILE, PROCESSOR_FILE, CONFIG_FILE]) {
      if (!(await store.stat(key))) continue;
      const file = store.locate(key);
      const { data: whole } = anyObject.safeParse(await jsonIn(store, key));
      if (!whole && key !== CONFIG_FILE) return { file, fault: 'it is damaged' };
      const { data: json } = anyObject.safeParse(key === JOINT_PROCESSOR_FILE ? whole?.image_processor : whole);
      if (!json) continue;
      const timm = json.pretrained_cfg ?? json.data_config ?? (json.input_size && json.mean && json);
      if (timm) return { file, ...parseInput(timm, timmConfig, timmInput) };
      if (key !== CONFIG_FILE)
        return { file, ...parseInput(withDefaults(json, usualClass), processorConfig, processorInput) };
    }
  }
  return undefined;
}

function withDefaults(json: Readonly<Record<string, unknown>>, usualClass?: string): unknown {
  const className = String(json.image_processor_type ?? json.feature_extractor_type ?? usualClass);
  const stated = Object.entries(json).filter(([, value]) => value !== null);
  return { ...findProcessorDefaults(className), ...Object.fromEntries(stated) };
}

function parseInput<T>(
  json: unknown,
  schema: z.ZodType<T>,
  toInput: (config: T) => StatedInput | undefined,
): Omit<InputStatement, 'file'> {
  const { data, error } = schema.safeParse(json);
  if (!error) return { input: toInput(data), fault: 'it lacks image_mean and image_std' };
  const [key] = error.issues[0].path;
  if (key === undefined) return { fault: 'it is damaged' };
  const value = JSON.stringify((json as Record<PropertyKey, unknown>)[key]);
  return {
    fault: value ? `it gives ${String(key)} as ${value}, which Graft cannot follow` : `it lacks ${String(key)}`,
  };
}

/**
 * The folders that may hold a network's configuration. On the Hub, ONNX files are in onnx/ and the configuration is
 * above it.
 */
export function foldersAround(folder: Store): Store[] {
  const { store: parent, key } = openParent(folder.location.replace(/[\\/]+$/, ''));
  return key === 'onnx' ? [folder, parent] : [folder];
}

/** The fields of a spec that a stated input determines. */
export function recipeOf(input: StatedInput): Omit<InputRecipe, 'decoder'> {
  const { size, fit, keep, padding, filter, ...normalization } = input;
  return { size: size !== undefined && size <= MAX_SIZE ? size : undefined, fit, keep, padding, filter, normalization };
}

function timmInput(config: z.infer<typeof timmConfig>): StatedInput {
  const [, height, width] = config.input_size;
  const keep = Math.min(config.crop_pct ?? IMAGENET_CROP, 1);
  const mode = config.crop_mode;
  return {
    mean: config.mean.map((value) => value * 255),
    deviation: config.std.map((value) => value * 255),
    filter: config.interpolation ?? 'bicubic',
    size: squareSideOf({ height, width }),
    ...(mode === 'squash' ? squashed(keep) : { fit: mode === 'border' ? mode : 'crop', keep }),
    ...(mode === 'border' && {
      padding: config.mean.map((value) => Math.min(Math.max(Math.round(value * 255), 0), 255)),
    }),
  };
}

/** The preprocessing that the settings of an image processor of `transformers` give. */
export function processorInput(config: ProcessorConfig): StatedInput | undefined {
  const values = valuesOf(config);
  const { resample } = config;
  const filter = typeof resample === 'number' ? PILLOW_FILTERS[resample] : (resample ?? 'bilinear');
  return values && { ...values, ...framingOf(config), filter };
}

function squashed(keep: number): Pick<StatedInput, 'fit' | 'keep'> {
  return keep < 1 ? { fit: 'squash', keep } : { fit: 'fill' };
}

/** Folds the processor's rescaling and normalising into one mean and deviation for each channel. */
function valuesOf(config: ProcessorConfig): Preprocessing | undefined {
  // MobileViT's processor only flips the channels, and has no do_normalize.
  const flips = config.do_flip_channel_order ?? config.do_flip_channels;
  const normalises = config.do_normalize ?? typeof flips !== 'boolean';
  const stated = { mean: config.image_mean, deviation: config.image_std };
  const { mean: means, deviation: deviations } = normalises ? stated : PREPROCESSINGS.none;
  // Each class of processor has its own defaults for these.
  if (!means || !deviations) return undefined;
  const rescales = config.do_rescale ?? true;
  const factor = rescales ? (config.rescale_factor ?? 1 / 255) : 1;
  // EfficientNet's processor may subtract 1 after rescaling, and with include_top divides by the deviation again.
  const offset = rescales && config.rescale_offset ? 1 : 0;
  const again = (config.include_top && config.image_std) || [1, 1, 1];
  const mean = means.map((value) => (value + offset) / factor);
  const deviation = deviations.map((value, channel) => (value * again[channel]) / factor);
  return flips ? { bgr: true, mean: mean.toReversed(), deviation: deviation.toReversed() } : { mean, deviation };
}

function framingOf(config: ProcessorConfig): Pick<StatedInput, 'size' | 'fit' | 'keep'> {
  const { size, crop_pct: share } = config;
  const resized = (typeof size === 'object' && size?.shortest_edge) || squareSideOf(size);
  const cropped = config.do_center_crop === false ? undefined : squareSideOf(config.crop_size);
  if (cropped) {
    const keep = Math.min((cropped * (share ?? 1)) / (resized ?? cropped), 1);
    // DeiT's processor, for one, stretches the image to a square before it crops.
    const stretches = typeof size === 'number' ? config.default_to_square : size?.height;
    return { size: cropped, ...(stretches ? squashed(keep) : { fit: 'crop', keep }) };
  }
  if (!resized || !share) return { size: squareSideOf(size), fit: 'fill' };
  if (resized >= LEAST_SQUASHED_SIZE) return { size: resized, fit: 'fill' };
  return { size: resized, fit: 'crop', keep: Math.min(share, 1) };
}

function squareSideOf(size: ProcessorConfig['size']): number | undefined {
  if (typeof size === 'number') return size;
  return size?.height && size.height === size.width ? size.height : undefined;
}
