import { assetPath } from '../assets.js';
import { InputError } from '../errors.js';
import type { Fit } from '../images/pixels.js';
import { LITE0 } from './efficientnet/variants.js';
import type { FeatureSpec, Precision } from './feature-spec.js';

export const DEFAULT_BACKBONE = 'efficientnet-lite0';
const REVISION = 1;

export interface FeatureChoices {
  readonly backbone?: string;
  readonly size?: number;
  readonly fit?: Fit;
  readonly precision?: Precision;
}

/** Fills in what the user left open. */
export function featureSpecOf({ backbone = DEFAULT_BACKBONE, size, fit, precision }: FeatureChoices): FeatureSpec {
  if (backbone.toLowerCase() !== DEFAULT_BACKBONE) {
    throw new InputError(`There is no backbone named "${backbone}". Use ${DEFAULT_BACKBONE}.`);
  }
  return {
    backbone: DEFAULT_BACKBONE,
    digest: `sha256:${LITE0.wheel.sha256}`,
    size: size ?? LITE0.size,
    fit: fit ?? 'fill',
    precision: precision ?? 'int8',
    revision: REVISION,
  };
}

/** The ONNX file that makes features to a spec. */
export function networkFileOf(spec: FeatureSpec): string {
  const current = featureSpecOf(spec);
  if (spec.digest !== current.digest || spec.revision !== current.revision) {
    throw new InputError(`The model needs a ${spec.backbone} that this version of Graft does not have. Upgrade Graft.`);
  }
  return assetPath(`${spec.backbone}-${spec.precision}.onnx`);
}
