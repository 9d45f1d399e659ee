import * as z from 'zod';
import { compareText } from '../collections.js';
import type { PixelRules } from '../images/pixel-rules.js';
import { FILTERS, FITS, type Filter, type Fit } from '../images/pixels.js';
import type { View } from '../images/views.js';
import type { HubRevision } from '../weights/hub-names.js';
import { PREPROCESSINGS, type Preprocessing, type PreprocessingName } from './preprocessing.js';

export type Precision = 'int8' | 'fp32';

/** The longest side of a frame that a spec may name, in pixels. */
export const MAX_SIZE = 1024;

const DECODERS = ['full', 'block-means', 'heic-thumbnails'] as const;

export const POOLINGS = ['avg', 'none', 'second-order'] as const;
export type Pooling = (typeof POOLINGS)[number];

/** The user's options, from which `chooseSpec` makes a spec. */
export interface FeatureChoices {
  /** A published network's name or a user's network, or several with + between them. */
  readonly backbone?: string;
  readonly weights?: string;
  readonly size?: number;
  readonly fit?: Fit;
  readonly precision?: Precision;
  /** On `cuda` the precision is fp32 unless it is given. */
  readonly device?: 'cpu' | 'cuda';
  readonly pooling?: Pooling;
  readonly preprocessing?: PreprocessingName;
  readonly layer?: string;
  readonly imagenet?: boolean;
  /** Whether the network's own classes are wanted, and not its features. */
  readonly classifier?: boolean;
  /**
   * Whether a user's network is accepted although its preprocessing is unknown, as for arrays, which need none. The
   * caller must call `requirePreprocessing` before it gives the network an image.
   */
  readonly mayLackPreprocessing?: boolean;
}

/** Every step from an image's file to one network's input. */
export interface InputRecipe {
  /**
   * `block-means` reads a JPEG that is eight times the input's size or more by the means of its 8 × 8 blocks.
   * `heic-thumbnails` does that too, and reads a HEIC file by its embedded thumbnail where that is large enough.
   * Only stored models have `block-means`.
   */
  readonly decoder: (typeof DECODERS)[number];
  /** How to make 8-bit RGB of images with more bits, more bands or transparency. */
  readonly pixels?: PixelRules;
  /** The side of the square that the network sees, in pixels. Absent for a user's network that fixes its own. */
  readonly size?: number;
  readonly fit: Fit;
  /** As in a `Geometry`. The fits `fill` and `pad` ignore it. @default 1 */
  readonly keep?: number;
  /** Whether a crop's sizes and offsets are rounded to whole pixels as torchvision, and so timm, rounds them. */
  readonly torchvisionCrop?: boolean;
  /** With a `border` fit, the red, green and blue around the image. */
  readonly padding?: readonly number[];
  readonly filter: Filter;
  /** Features are the mean over these views of the frame, and training sees each one. @default the frame itself */
  readonly views?: readonly View[];
  /** Absent when the network takes RGBX bytes and normalises them itself. */
  readonly normalization?: Preprocessing;
}

/**
 * Everything that determines one network's output for an image. No setting is looked up by the network's name later.
 */
export interface NetworkSpec extends InputRecipe {
  readonly family: string;
  /** The version of the family's code that turns the weights into a network. */
  readonly converter: number;
  /** A published network's name, or the name of the user's file. */
  readonly backbone: string;
  /** The digest of the weights file. */
  readonly digest: string;
  /** Where the user's own file was, with `~` for their home folder. It is only a hint for finding the file again. */
  readonly source?: string;
  /** Where the weights were on the Hugging Face Hub. Like `source`, it is only for finding them again. */
  readonly hub?: HubRevision;
  /**
   * For a safetensors checkpoint, which has no graph: the settings from its config.json that the family builds one
   * from.
   */
  readonly architecture?: Readonly<Record<string, string | number | boolean | readonly number[]>>;
  /** For a checkpoint, whether the output is its classifier's logits, and not features. */
  readonly classifier?: boolean;
  /** For a vision transformer, the share of its patch tokens that is merged into similar ones at each of three depths. */
  readonly tokenMerging?: number;
  readonly precision: Precision;
  /**
   * `avg` gives channel means. `second-order` adds second moments of the channels. `none` keeps the whole last feature
   * map.
   */
  readonly pooling: Pooling;
  /**
   * For a user's network, the name of its `normalization`. It is `stated` if its files give the numbers, and `unknown`
   * if nothing says what it expects, so that it can take only arrays.
   */
  readonly preprocessing?: PreprocessingName | 'stated' | 'unknown';
  /** The layer of a user's network whose output is taken. */
  readonly layer?: string;
  /** The order of axes of the feature map that is pooled, if it differs from that of the network's input. */
  readonly mapLayout?: 'channels-first' | 'channels-last';
  /** The output is a published network's ImageNet probabilities, not its features. */
  readonly imagenet?: boolean;
}

/**
 * The networks whose concatenated outputs are an image's features. A head is valid only with the spec that it was
 * fitted on.
 */
export type FeatureSpec = readonly NetworkSpec[];

const side = z.int().min(1).max(MAX_SIZE);
const share = z.number().gt(0).max(1);

export const colourSchema = z.array(z.int().min(0).max(255)).length(3);

export const normalizationSchema = z.object({
  bgr: z.boolean().optional(),
  mean: z.array(z.number()).length(3),
  deviation: z.array(z.number().positive()).length(3),
});

export const pixelRulesSchema = z.object({
  range: z.array(z.number()).length(2).optional(),
  rangesBytes: z.boolean().optional(),
  bands: z.array(z.int().min(1)).min(1).max(3).optional(),
  background: z.int().min(0).max(255).optional(),
});

export const networkSpecSchema = z.object({
  family: z.string(),
  converter: z.int().min(1),
  backbone: z.string(),
  digest: z.string().regex(/^(md5|sha256):[0-9a-f]+$/),
  source: z.string().optional(),
  hub: z
    .object({ repository: z.string(), commit: z.string(), digests: z.record(z.string(), z.string()).optional() })
    .optional(),
  architecture: z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.array(z.number())])).optional(),
  classifier: z.boolean().optional(),
  tokenMerging: z.number().gt(0).max(0.5).optional(),
  precision: z.enum(['int8', 'fp32']),
  pooling: z.enum(POOLINGS),
  preprocessing: z.enum([...(Object.keys(PREPROCESSINGS) as PreprocessingName[]), 'stated', 'unknown']).optional(),
  layer: z.string().optional(),
  mapLayout: z.enum(['channels-first', 'channels-last']).optional(),
  imagenet: z.boolean().optional(),
  decoder: z.enum(DECODERS),
  pixels: pixelRulesSchema.optional(),
  size: side.optional(),
  fit: z.enum(FITS),
  keep: share.optional(),
  torchvisionCrop: z.boolean().optional(),
  padding: colourSchema.optional(),
  filter: z.enum(FILTERS),
  views: z
    .array(z.object({ size: side, keep: share.optional(), mirror: z.boolean().optional() }))
    .min(1)
    .optional(),
  normalization: normalizationSchema.optional(),
});

export const featureSpecSchema: z.ZodType<FeatureSpec> = z.array(networkSpecSchema).min(1);

/** The spec's name as `--backbone` takes it, with + between the networks. */
export function backboneNameOf(spec: FeatureSpec): string {
  return spec.map(({ backbone }) => backbone).join('+');
}

/** ONNX Runtime runs int8 only on CPUs. */
export function hasInt8(spec: FeatureSpec): boolean {
  return spec.some(({ precision }) => precision === 'int8');
}

/** The spec's pixel rules, which are the same for all of its networks. */
export function pixelRulesOf(spec?: FeatureSpec): PixelRules | undefined {
  return spec?.[0].pixels;
}

export function withPixelRules(spec: FeatureSpec, pixels?: PixelRules): FeatureSpec {
  return pixels ? spec.map((network) => ({ ...network, pixels })) : spec;
}

/**
 * Sets the pooling and the decoder. Second-order pooling is used for training, where the faster decoder saves most
 * time.
 */
export function withPooling(network: Omit<NetworkSpec, 'pooling' | 'decoder'>, pooling: Pooling): NetworkSpec {
  return { ...network, pooling, decoder: pooling === 'second-order' ? 'heic-thumbnails' : 'full' };
}

/**
 * A text that is equal for two specs only if they give the same output. It leaves out the weights' name, location and
 * family, since the digest identifies the weights.
 */
export function identityOf(spec: NetworkSpec | FeatureSpec): string {
  const recipes = [spec].flat().map(({ family, backbone, source, hub, ...recipe }) => recipe);
  return JSON.stringify(recipes, withSortedKeys);
}

function withSortedKeys(_key: string, value: unknown): unknown {
  const isRecord = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isRecord ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b))) : value;
}
