import { InputError } from '../errors.js';
import { BACKBONE_VARIABLE, DEFAULT_BACKBONE, DEFAULT_SIZE, OFFLINE_BACKBONES, SMALL_BACKBONE } from './presets.js';
import { findPublished, PUBLISHED_NETWORKS } from './registry.js';

/** The published networks that the presets start from. */
export interface StartingNetworks {
  /** Training joins them all. `featurize` and Spark's objective take the first alone. */
  readonly names: readonly string[];
  /** Their input size in training. @default their own */
  readonly size?: number;
  readonly small: string;
}

/** What to do where the default networks cannot be downloaded. */
export const OFFLINE_ADVICE: string = `To train with no download, and more errors, set ${BACKBONE_VARIABLE}=${OFFLINE_BACKBONES.join('+')}.`;

export function findStartingNetworks(): StartingNetworks {
  const setting = process.env[BACKBONE_VARIABLE];
  if (!setting) return { names: [DEFAULT_BACKBONE], size: DEFAULT_SIZE, small: SMALL_BACKBONE };
  const networks = setting.split('+').map((name) => {
    const found = findPublished(name);
    if (found) return found;
    const known = PUBLISHED_NETWORKS.map((each) => each.name).join(', ');
    throw new InputError(
      `${BACKBONE_VARIABLE} names "${name}", which is not a built-in backbone. Unset it, or name some of ${known}, with + between them.`,
    );
  });
  return {
    names: networks.map(({ published }) => published.name),
    small: networks.find(({ family }) => family.isLight)?.published.name ?? SMALL_BACKBONE,
  };
}
