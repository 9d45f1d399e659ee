import type { InputError } from '../../errors.js';
import type { Finding, ListedFile } from '../dataset.js';
import { hasImageExtension } from '../file-names.js';
import type { ReadingOptions } from '../options.js';
import { baseNameOf, stemOf } from '../paths.js';
import type { LabelSource, Reading } from '../reading.js';
import type { Choice } from '../way-out.js';
import type { Folder } from './folder-tree.js';
import type { InnerTable } from './table-labels.js';

/** A folder's files, sorted by kind, as every layout detector gets them. */
export interface FolderContents {
  /** The folder as the user named it. */
  readonly data: string;
  /** The location that the keys are relative to. */
  readonly root: string;
  readonly options: ReadingOptions;
  /** The rules by which `masks` and the images' splits were found. */
  readonly rules: Pick<Reading, 'masks' | 'splitFolders'>;
  /** Each has the split that its path implies, if any. */
  readonly images: readonly ListedFile[];
  /** The folders of `images` by their keys. The top one's is empty. */
  readonly tree: ReadonlyMap<string, Folder>;
  /** Segmentation masks, which are not among `images`. */
  readonly masks: readonly ListedFile[];
  /** The files that are not images. */
  readonly others: readonly ListedFile[];
  /** The keys of the folders, empty ones included. */
  readonly folders: readonly string[];
  /** The keys of the archives that were listed. The files of `a.zip` have keys that start with `a/`. */
  readonly archives: readonly string[];
}

/** The most certain candidate is taken. If several tie and each has a `choice`, the user is asked to choose. */
export const CERTAINTY = {
  /** Used only when there is no other candidate. */
  guess: 0,
  /** Right unless the images have labels in some other way. */
  probable: 1,
  likely: 2,
  /** The user asked for it, or it combines what the other candidates found. */
  sure: 3,
} as const;

interface Ranked {
  readonly certainty: (typeof CERTAINTY)[keyof typeof CERTAINTY];
  readonly choice?: Choice;
  /** What to tell the user when another candidate is taken. */
  readonly warning?: string;
}

/** One way to read a folder. */
export interface Readable extends Ranked {
  readonly layout: Reading['layout'];
  readonly labels: LabelSource;
  /** Completes "Read photos/ as". */
  readonly summary: string;
  readonly findings?: readonly Finding[];
  /** The tables to join to the images. */
  readonly tables?: readonly InnerTable[];
  /** Parquet files with the images inside, and their path as the user would type it. */
  readonly shards?: { readonly data: string; readonly files: readonly ListedFile[] };
  readonly refusal?: undefined;
}

/** A layout that fits the folder, but cannot be trained on. */
export interface Refused extends Ranked {
  readonly refusal: InputError;
}

export type LayoutCandidate = Readable | Refused;

/** The path of a file or folder in the data, as the user would type it. */
export function pathTo({ data, root, archives }: FolderContents, key: string): string {
  if (key === '') return data;
  const isPlainFolder = !/[*?[{]|\.(zip|tar)$/i.test(data);
  const base = isPlainFolder ? data.replace(/[\\/]+$/, '') : root;
  const archive = archives.find((each) => `${key}/`.startsWith(`${stemOf(each)}/`));
  const path = archive ? `${archive}!${key.slice(stemOf(archive).length)}` : key;
  return base === '.' && !path.startsWith('-') ? path : `${base}/${path}`;
}

/** The files that are each about one image, as `x.txt` and `x.jpg.json` are about `x.jpg`. */
export function findSidecars({ images, others }: FolderContents): Set<ListedFile> {
  const stems = new Set(others.length === 0 ? [] : images.map(({ key }) => baseNameOf(key)));
  const isSidecar = (name: string): boolean => stems.has(name) || (hasImageExtension(name) && stems.has(stemOf(name)));
  return new Set(others.filter(({ key }) => isSidecar(baseNameOf(key))));
}
