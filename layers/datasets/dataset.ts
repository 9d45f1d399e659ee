import { counted } from '../wording.js';
import type { IdKey, Reading, SplitName } from './reading.js';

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

/** What the data says about a file or a table's row. */
export interface ItemMetadata {
  readonly origin: string;
  readonly label?: string;
  /** Set only in multi-label data. `label` is then these labels joined into one text. */
  readonly labels?: readonly string[];
  /** Where detection knows why it has no label. It completes "Left out 3 images". */
  readonly whyUnlabelled?: string;
  readonly split?: SplitName;
  /** The patient, product or video that it shows. A subject's images all go into the same split and fold. */
  readonly subject?: string;
  /** Values that might be its subject. */
  readonly ids?: Readonly<Partial<Record<IdKey, string>>>;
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
  | 'rule'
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

export interface LeftOut extends ItemMetadata {
  readonly reason: string;
}

export interface Dataset<Item = LabelledFile> {
  readonly files: readonly Item[];
  readonly skipped: readonly SkippedFile[];
  readonly findings: readonly Finding[];
  /** How many files were ignored because they are not images. */
  readonly otherFiles: number;
  /** Absent when labels were not looked for. */
  readonly reading?: Reading;
  /** The images that were found and are not among `files`. */
  readonly leftOut?: readonly LeftOut[];
  /** The keys of the tables that list the images. */
  readonly tables?: readonly string[];
}

/** Records items that are not among the data set's `files`, and warns of them. `why` completes "Left out 3 images". */
export function leaveOut<Item>(
  dataset: Dataset<Item>,
  items: readonly ItemMetadata[],
  why: string,
  kind: FindingKind = 'unused',
  noun: string = 'image',
): Dataset<Item> {
  const findings = findingsAbout(items, kind, `Left out ${counted(items.length, noun)} ${why}.`);
  const leftOut = items.map((item) => ({ ...item, reason: why }));
  return {
    ...dataset,
    findings: [...dataset.findings, ...findings],
    leftOut: [...(dataset.leftOut ?? []), ...leftOut],
  };
}
