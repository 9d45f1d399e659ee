/** The networks that Graft uses when the user names none. */

export const DEFAULT_BACKBONE = 'efficientnet-lite0';

/** Training joins it to the default on small sets. */
export const SECOND_BACKBONE = 'efficientnet-lite2';

/** From the fastest to the most accurate. */
export const PRESET_NAMES = ['fast', 'standard', 'better', 'best'] as const;
export type Preset = (typeof PRESET_NAMES)[number];

/** The published networks that each preset joins to the default ones. */
export const PRESETS: Readonly<Record<Preset, readonly string[]>> = {
  fast: [],
  standard: [],
  better: ['dinov2-small'],
  best: ['dinov2-small', 'siglip-base'],
};

/** The input size of `--preset fast`, in pixels: the smallest at which second-order features beat plain ones at 224. */
export const FAST_SIZE = 160;

/** The network that reads class names when the user names none. */
export const TEXT_BACKBONE = 'siglip-base';
