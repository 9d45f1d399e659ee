import { InputError } from '../errors.js';
import { commandLine, grouped } from '../wording.js';

export interface ImageFile {
  /** An absolute path or an `s3://` URI. */
  readonly origin: string;
  readonly size: number;
  readonly etag?: string;
  /** Why the file cannot be used, such as a failed upload. Reading it then fails with this reason. */
  readonly fault?: string;
  /** For an uploaded copy, the user's own path, which output rows show in place of `origin`. */
  readonly alias?: string;
  /** The file's content, when a program gave that in place of a path. `origin` is then only a name. */
  readonly bytes?: Uint8Array;
}

/** A split as the data's own folders, columns or rows name it. */
export type SplitName = 'train' | 'validation' | 'test';

/** What the data says about a file or a table's row. */
export interface ItemMetadata {
  readonly origin: string;
  readonly label?: string;
  /** Set only in multi-label data. `label` is then these labels joined into one text. */
  readonly labels?: readonly string[];
  /** A dummy label, such as "unknown" on every test image, that was removed from `label`. */
  readonly placeholder?: string;
  readonly split?: SplitName;
  /** The patient, product or video that it shows. A subject's images all go into the same split and fold. */
  readonly subject?: string;
  /** Values that might be its subject, keyed by the flag that would select them, such as "--group-column patient". */
  readonly ids?: Readonly<Record<string, string>>;
}

export interface FoundFile extends ImageFile, ItemMetadata {
  /** The keys and values of the `key=value` folders in its path. */
  readonly columns?: Readonly<Record<string, string>>;
}

export interface ListedFile extends FoundFile {
  /** The path below the folder that was listed, or as a manifest gives it, with forward slashes. */
  readonly key: string;
  readonly modified?: number;
}

export type TrainOrTest = 'train' | 'test';

export interface Labelled extends Pick<ItemMetadata, 'origin' | 'labels' | 'subject' | 'ids'> {
  readonly label: string;
  /** Whether the row is trained or tested on. Set only where the data come with their own split. */
  readonly side?: TrainOrTest;
}

export interface LabelledFile extends ImageFile, Labelled {}

export interface SkippedFile {
  readonly origin: string;
  readonly reason: string;
}

export type FindingKind =
  | 'baseline'
  | 'blank'
  | 'conflicting-duplicate'
  | 'confused-classes'
  | 'duplicate'
  | 'empty-class'
  | 'folds-disagree'
  | 'grouped'
  | 'ignored-option'
  | 'imbalance'
  | 'label-copy'
  | 'leakage'
  | 'measurements'
  | 'missing-class'
  | 'missing-label'
  | 'no-gpu'
  | 'outlier'
  | 'unfamiliar'
  | 'pixels'
  | 'several-labels'
  | 'similar-labels'
  | 'small-class'
  | 'suspect-label'
  | 'ungrouped'
  | 'unlabelled'
  | 'unused';

/** Something about the data or the run that the user should know. */
export interface Finding {
  readonly kind: FindingKind;
  readonly message: string;
  /** The files concerned; may be empty. */
  readonly origins: readonly string[];
  /** For `suspect-label`: the label given, the one that seems right, and its probability. */
  readonly label?: string;
  readonly suggested?: string;
  readonly probability?: number;
  /** For `confused-classes`. */
  readonly classes?: readonly string[];
  /** For `leakage` other than exact copies: what links the test images to the training set. For `grouped`: what Graft grouped by. */
  readonly cause?: 'twins' | 'ids' | 'groups' | 'trained-on' | 'look-alikes';
  /** The training image that is nearest to each of `origins`. */
  readonly twins?: readonly string[];
  /** The test rows that show no sign of leakage, and the accuracy on them. */
  readonly rest?: { readonly count: number; readonly accuracy?: number };
}

/** One finding about these items or, if there are none, no finding. */
export function findingsAbout(items: readonly { origin: string }[], kind: FindingKind, message: string): Finding[] {
  return items.length === 0 ? [] : [{ kind, message, origins: items.map(({ origin }) => origin) }];
}

/** Which layout Graft found the data to have. */
export interface Reading {
  readonly layout:
    | 'class-folders'
    | 'label-table'
    | 'sidecars'
    | 'file-names'
    | 'parquet-shards'
    | 'feature-table'
    | 'unlabelled';
  /** A sentence or two for the user. */
  readonly summary: string;
}

export interface Dataset<Item = LabelledFile> {
  readonly files: readonly Item[];
  readonly skipped: readonly SkippedFile[];
  readonly findings: readonly Finding[];
  /** How many files were ignored because they are not images. */
  readonly otherFiles: number;
  /** Absent when labels were not looked for. */
  readonly reading?: Reading;
  /** The name that a file beside the data gave each numbered class. */
  readonly classNames?: ReadonlyMap<number, string>;
  /** Whether the data are a table that Graft wrote, in which no label is taken for a placeholder. */
  readonly isOwnTable?: boolean;
  /** The keys of the label files in the folder that were used. */
  readonly tables?: readonly string[];
}

/** The options that say which of the data to take, and how to read it. */
export interface Selection extends Bounds {
  readonly where?: Readonly<Record<string, string | readonly string[]>>;
  readonly sample?: number;
  readonly seed: number;
  readonly labelColumn?: string;
  readonly labelPattern?: string;
  /** Reads delimited labels in a cell, and one image in several class folders, as several labels. */
  readonly multiLabel?: boolean;
  /** The labels of the model or the training set. A cell that equals one is never cut into several labels. */
  readonly knownLabels?: readonly string[];
  /** Which folder of a path is the class, counted from 1. */
  readonly classLevel?: number;
  readonly splitColumn?: string;
  readonly groupColumn?: string;
  readonly groupPattern?: string;
  readonly pathColumn?: string;
  readonly images?: string;
  readonly encoding?: string;
  /** The words before the data in a command that an error suggests. @default graft train */
  readonly commandStart?: readonly string[];
}

export function takesLabelsFromPaths({ labelPattern, classLevel }: Selection): boolean {
  return (labelPattern ?? classLevel) !== undefined;
}

/** The user's command with other data and flags, as they would type it. */
export function commandWith({ commandStart = ['graft', 'train'] }: Selection, words: readonly string[]): string {
  return commandLine([...commandStart, ...words]);
}

/** What an AWS environment allows a run to read. */
export interface Bounds {
  /** Throws for a place that a manifest may not point to. */
  readonly requireReadable?: (location: string) => void;
  readonly maxFiles?: number;
}

export class TooManyFilesError extends InputError {}

export function requireFileLimit(
  files: number,
  location: string,
  { maxFiles = Number.POSITIVE_INFINITY }: Bounds,
): void {
  if (files <= maxFiles) return;
  throw new TooManyFilesError(
    `${location} has over ${grouped(maxFiles)} files, the limit for one run. Divide the data with --where or by folder.`,
  );
}
