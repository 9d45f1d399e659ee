/** The networks that Graft uses when the user names none. */

/** What every preset but `fast` starts from, and what `featurize` runs. */
export const DEFAULT_BACKBONE = 'convnext-tiny';

/** Its input size in training, in pixels. At 224 it does a third more work, and at 160 it makes a fifth more errors. */
export const DEFAULT_SIZE = 192;

/** What `fast` runs, and what a cascade puts before networks that have no first stage of their own. */
export const SMALL_BACKBONE = 'efficientnet-lite0-ra';

/** Networks that every build has, because they do not come from the Hugging Face Hub. */
export const OFFLINE_BACKBONES: readonly string[] = ['efficientnet-lite0', 'efficientnet-lite2'];

/** The environment variable that names other networks for the presets to start from. */
export const BACKBONE_VARIABLE = 'GRAFT_BACKBONE';

/** From the fastest to the most accurate. */
export const PRESET_NAMES = ['fast', 'standard', 'better', 'best'] as const;
export type Preset = (typeof PRESET_NAMES)[number];

export interface PresetNetworks {
  /** Whether it starts from the small network or from the default. */
  readonly start: 'small' | 'default';
  /** The input size of that network, in pixels. @default the default network's */
  readonly size?: number;
  /** The published networks that it joins to that one, at their own sizes. */
  readonly added: readonly string[];
  /** Which network answers first in a cascade. */
  readonly firstStage: 'small' | 'default';
}

export const PRESETS: Readonly<Record<Preset, PresetNetworks>> = {
  // The smallest size at which second-order features beat plain ones at 224.
  fast: { start: 'small', size: 160, added: [], firstStage: 'small' },
  standard: { start: 'default', added: [], firstStage: 'small' },
  better: { start: 'default', added: ['dinov2-small'], firstStage: 'default' },
  best: { start: 'default', added: ['dinov2-small', 'siglip-base'], firstStage: 'default' },
};

/** The network that reads class names when the user names none. */
export const TEXT_BACKBONE = 'siglip-base';
