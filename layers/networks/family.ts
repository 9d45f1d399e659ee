import type { Download } from '../weights/download.js';
import type { ModelFiles } from '../weights/model-files.js';
import type { NetworkFile } from './engines/engine.js';
import type { MapSource } from './running/feature-maps.js';
import type { FeatureChoices, NetworkSpec, Pooling, Precision } from './spec.js';

/**
 * One kind of network: an architecture, or a file format. The rest of Graft uses networks only through this interface.
 */
export interface Family {
  /** The name that a spec stores, which is also that of the family's folder in `families/`. */
  readonly name: string;
  /**
   * The newest version of the family's conversion code. A change that alters any output needs a new version, and the
   * old versions must keep working for the models that name them.
   */
  readonly converter: number;
  /** The networks that `--backbone` knows by name. */
  readonly published: readonly PublishedNetwork[];
  /** The values that it takes for `--pooling` and `--precision`. */
  readonly poolings: readonly Pooling[];
  readonly precisions: readonly Precision[];
  /** Whether it runs any graph that the user gives, and so takes `--layer`. */
  readonly runsUsersGraph?: boolean;
  /** Whether an image takes milliseconds, at any input size, so that training may try other sizes and views. */
  readonly isLight?: boolean;
  /**
   * Whether it is a large network. Several cores then share one copy of its weights, and training weights its feature
   * groups.
   */
  readonly isLarge?: boolean;

  /**
   * Whether one of a large family's networks is still small enough to be run as a light one is: at any input size, and
   * in int8 with a session on each core.
   */
  isCompact?(spec: NetworkSpec): boolean;
  /** The poolings that one of its networks can have. @default `poolings` */
  poolingsOf?(spec: NetworkSpec): readonly Pooling[];
  /** Whether the files at a path that the user gave are of this family. */
  recognises?(files: ModelFiles): boolean | Promise<boolean>;
  /**
   * Gives the family's defaults for a network, and throws for choices that it does not support. The user's size, fit
   * and precision override the result.
   */
  resolve(source: Source, choices: FeatureChoices): Promise<Partial<NetworkSpec>>;
  /** Gives a file that an engine can run, converting the weights if needed. */
  build(spec: NetworkSpec, weights: Weights): Promise<BuiltNetwork>;
  /**
   * Like `build`, with extra outputs for heat maps. @default Graft searches the graph for the feature map that is
   * pooled
   */
  buildWithMaps?(spec: NetworkSpec, weights: Weights): Promise<BuiltNetwork>;
  /** How the network's `width` features divide into groups. @default one group */
  layoutOf?(spec: NetworkSpec, width: number): Partial<FeatureLayout>;
  /** Opens the text encoder of a network that was trained to match images with texts. */
  openTextTower?(spec: NetworkSpec, weights: Weights): Promise<TextTower>;
  /** Whether the package holds the network, so that it needs no file of weights. */
  isEmbedded?(spec: NetworkSpec): boolean;
}

export interface PublishedNetwork {
  readonly name: string;
  readonly licence: string;
  readonly size: number;
  /** The number of features with `avg` pooling. */
  readonly features: number;
  /** The approximate size of `weights`. */
  readonly megabytes: number;
  /** The approximate time on one core. It is set for networks so slow that the user is told before the download. */
  readonly secondsPerImage?: number;
  readonly weights: Download;
  /** The weights with their ImageNet classifier, where there is one. */
  readonly imagenet?: Download;
  /** The file that the name stood for in an earlier release, which stored models may still need. */
  readonly formerWeights?: Download;
}

/**
 * What the user named: a published network, their own files, or both when `--weights` replaces a published network's
 * weights.
 */
export interface Source {
  /** As the user wrote it. */
  readonly name: string;
  readonly digest: string;
  readonly published?: PublishedNetwork;
  readonly files?: ModelFiles;
}

/** A network's weights. They are fetched only when a method needs them, so a finished conversion needs no download. */
export interface Weights {
  files(): Promise<ModelFiles>;
  /** The path of the main weights file on this machine. */
  path(): Promise<string>;
  /**
   * Reads another file, such as a tokenizer, from the weights' folder or repository. It is checked against `digest`, if
   * given.
   */
  companion(name: string, digest?: string): Promise<Uint8Array>;
  /**
   * Gives the local path of the stored conversion `name`, and calls `convert` only if there is none yet. `name` must
   * change whenever the result of `convert` would.
   */
  converted(name: string, convert: () => Promise<Uint8Array>): Promise<string>;
}

/** A file that an engine can run, and how to read its output. */
export interface BuiltNetwork extends Omit<NetworkFile, 'name'> {
  /** Whether the output is a sequence whose first token is the features. Otherwise a map or a sequence is averaged. */
  readonly takesFirstToken?: boolean;
  /** The outputs that are feature maps, for heat maps. Empty for a network that has none. */
  readonly mapSources?: readonly MapSource[];
}

/**
 * A text encoder. It embeds texts in the same space as the network's image embedding, with which the features start.
 */
export interface TextTower {
  /** The logit that an image matches a text is `scale` times their cosine, plus `bias`. */
  readonly scale: number;
  readonly bias: number;
  embed(text: string): Promise<Float32Array>;
  close(): Promise<void>;
}

/** Consecutive features of one kind. Training scales each group to the same total variance. */
export interface FeatureGroup {
  readonly width: number;
  /** If set, the group may be truncated to save memory, down to this many features. */
  readonly leastWidth?: number;
}

/**
 * When two images count as near-duplicates ("twins"): their features' cosine is over `cosine`, or their distance is
 * under `shareOfCrowdDistance` times the distance to the tenth nearest image.
 */
export interface TwinRule {
  readonly cosine: number;
  readonly shareOfCrowdDistance: number;
}

export interface FeatureLayout {
  readonly groups: readonly FeatureGroup[];
  /**
   * The range of features that best describes an image's subject, which is used to detect unfamiliar images. With
   * `squares`, the features are square roots and are squared first.
   */
  readonly semantic: { readonly start: number; readonly length: number; readonly squares: boolean };
  readonly twinRule: TwinRule;
}
