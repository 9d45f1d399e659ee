/**
 * Model formats 1 and 2 store a short form of the feature spec, the "summary". Graft reads it and the caches that
 * were named by it, and still names journals by it. No other file knows its fields. A summary leaves much of the preprocessing implied by the
 * network's name, so the values here are frozen: never change them to follow a family's defaults.
 */

import * as z from 'zod';
import { PREPROCESSINGS, type Preprocessing } from './preprocessing.js';
import {
  type FeatureSpec,
  featureSpecSchema,
  identityOf,
  type NetworkSpec,
  networkSpecSchema,
  normalizationSchema,
  type Pooling,
} from './spec.js';

// The fields of a spec that a summary does not have, or has in another form.
const NOT_IN_SUMMARY = {
  family: true,
  converter: true,
  hub: true,
  architecture: true,
  classifier: true,
  tokenMerging: true,
  pooling: true,
  decoder: true,
  keep: true,
  torchvisionCrop: true,
  filter: true,
  normalization: true,
} as const;

/** The first network, with the others in `joined`. */
interface FeatureSummary extends Omit<NetworkSpec, keyof typeof NOT_IN_SUMMARY> {
  /** @default 'avg' */
  readonly pooling?: Pooling;
  /** With `stated` preprocessing, what the network's files said. */
  readonly stated?: Preprocessing & Pick<NetworkSpec, 'keep' | 'filter'>;
  /** 2 with `pixels` or `mapLayout`, and otherwise 1. */
  readonly revision: number;
  /** Other networks, whose outputs follow this one's. */
  readonly joined?: readonly FeatureSummary[];
}

/** How a file stores a spec. One of an earlier release may have only the summary. */
interface StoredSpec {
  readonly networks?: FeatureSpec;
  readonly features?: FeatureSummary;
}

const { keep, filter, pooling } = networkSpecSchema.shape;
const summarySchema: z.ZodType<FeatureSummary> = networkSpecSchema.omit(NOT_IN_SUMMARY).extend({
  pooling: pooling.optional(),
  stated: normalizationSchema.extend({ keep, filter }).optional(),
  revision: z.int().max(2),
  joined: z.lazy(() => z.array(summarySchema).min(1)).optional(),
});

export const storedSpecFields = { features: summarySchema.optional(), networks: featureSpecSchema.optional() };

/**
 * The family name for a user's network in a summary, which stores none. The real family is found from the network's
 * files.
 */
export const FAMILY_OF_FILES = 'found-from-files';

// The first converter of users' Keras and ONNX files got some of them wrong.
const CORRECTED_CONVERTER = 2;
const IMAGENET_CROP = 0.875;

type Implied = Pick<NetworkSpec, 'family'> & Partial<NetworkSpec>;

function impliedBy({ backbone, preprocessing, stated, imagenet }: FeatureSummary): Implied {
  if (stated) {
    const { keep, filter, ...normalization } = stated;
    return { family: FAMILY_OF_FILES, keep, filter, normalization };
  }
  if (preprocessing && preprocessing !== 'stated' && preprocessing !== 'unknown')
    return { family: FAMILY_OF_FILES, normalization: PREPROCESSINGS[preprocessing] };
  const keep = imagenet ? IMAGENET_CROP : undefined;
  if (/^efficientnet-lite[012]$/.test(backbone))
    return { family: 'efficientnet-lite', keep, filter: imagenet ? 'bicubic' : 'bilinear' };
  if (/^(InceptionV3|Xception)$/.test(backbone))
    return { family: 'keras-applications', keep, normalization: PREPROCESSINGS.tf };
  if (/^(ResNet50|VGG1[69])$/.test(backbone))
    return { family: 'keras-applications', keep, normalization: PREPROCESSINGS.caffe };
  if (backbone === 'dinov2-small')
    return { family: 'dinov2', keep: IMAGENET_CROP, filter: 'bicubic', normalization: PREPROCESSINGS.torch };
  return { family: 'unknown' };
}

function expanded(summary: FeatureSummary): FeatureSpec {
  const { revision, stated, joined = [], pooling = 'avg', ...same } = summary;
  const decoder = pooling === 'second-order' ? 'block-means' : 'full';
  return [
    { ...same, converter: 1, pooling, decoder, filter: 'bilinear', ...impliedBy(summary) },
    ...joined.flatMap(expanded),
  ];
}

export function summaryOf([first, ...others]: FeatureSpec): FeatureSummary {
  const { backbone, digest, source, size, fit, precision, pooling, preprocessing, layer, mapLayout } = first;
  const { views, imagenet, pixels, normalization, keep, filter } = first;
  // A watch's journal is named by this JSON, so the keys keep their order.
  const summary: FeatureSummary = {
    ...{ backbone, digest, source, size, fit, precision, preprocessing, layer, mapLayout, views, imagenet },
    pooling: pooling === 'avg' ? undefined : pooling,
    stated: preprocessing === 'stated' && normalization ? { ...normalization, keep, filter } : undefined,
    revision: pixels || mapLayout ? 2 : 1,
    pixels,
  };
  return others.length > 0 ? { ...summary, joined: others.map((network) => summaryOf([network])) } : summary;
}

/**
 * The spec of a stored model or feature table. A summary keeps converter 1, faults included, because the head was
 * fitted on its features.
 */
export function fromStored({ features, networks }: StoredSpec): FeatureSpec | undefined {
  return networks ?? (features && expanded(features));
}

/**
 * The spec of a user's own classifier, published with no head. No head depends on converter 1's faults, so it gets the
 * corrected converter.
 */
export function classifierFromSummary(summary: FeatureSummary): FeatureSpec {
  return expanded(summary).map((network) =>
    network.family === FAMILY_OF_FILES ? { ...network, converter: CORRECTED_CONVERTER } : network,
  );
}

/** Whether the summary says all that the spec does. */
function fitsSummary(spec: FeatureSpec): boolean {
  return identityOf(expanded(summaryOf(spec))) === identityOf(spec);
}

/** A folder of the feature cache in which an earlier release kept a network's features. */
export interface FormerCache {
  /** The text whose digest names the folder. */
  readonly identity: string;
  /** Whether its features of HEIC files are of the whole image, where this network's are of the thumbnail. */
  readonly differsForHeic: boolean;
}

/** Before 0.2.0, only a data set with a HEIC file got the decoder `heic-thumbnails`. */
export function listFormerCaches(network: NetworkSpec): FormerCache[] {
  const caches = [{ identity: formerIdentityOf(network), differsForHeic: false }];
  if (network.decoder === 'heic-thumbnails')
    caches.push({ identity: formerIdentityOf({ ...network, decoder: 'block-means' }), differsForHeic: true });
  return caches.filter(({ identity }) => identity !== identityOf(network));
}

function formerIdentityOf(network: NetworkSpec): string {
  if (!fitsSummary([network])) return identityOf(network);
  const { digest, size, fit, precision, pooling, preprocessing, layer, imagenet, views, pixels, mapLayout } = network;
  const { revision, stated } = summaryOf([network]);
  return JSON.stringify({
    ...{ digest, size, fit, precision, revision, pooling, preprocessing },
    stated: stated && [stated.bgr ?? false, stated.mean, stated.deviation, stated.keep ?? 1, stated.filter],
    layer,
    imagenet,
    views: views?.map((view) => [view.size, view.keep ?? 1, view.mirror ?? false]),
    pixels: pixels && [pixels.range, pixels.rangesBytes, pixels.bands, pixels.background],
    mapLayout,
  });
}
