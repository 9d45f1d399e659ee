/**
 * What detection decided about a data set, as plain data. Only the functions named `detect…` guess, and the user's
 * options replace their guesses. The rows are then made from these fields. None of them grows with the number of files.
 */

/** A split as the data's own folders, columns or rows name it. */
export type SplitName = 'train' | 'validation' | 'test';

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
  readonly labels?: LabelSource;
  readonly tables?: readonly TableReading[];
  /** The split of the images in each such folder. A star stands for any one folder above it. */
  readonly splitFolders?: Readonly<Record<string, SplitName>>;
  /** The names that a file beside the data gives to numbered classes. */
  readonly classNames?: { readonly file: string; readonly names: Readonly<Record<number, string>> };
  /** The images that these rules match are left out. */
  readonly masks?: readonly MaskRule[];
  /** The tables list all the images of these splits, so the others are left out. */
  readonly listedSplits?: readonly SplitName[];
  /** The labels of these splits are dummies, so their images are left out. */
  readonly placeholders?: readonly SplitName[];
  /** Whether a table gives each image's label and split. Then no row is dropped, respelt or moved to another split. */
  readonly isExact?: boolean;
  /** The detected ids by which images are grouped. */
  readonly groupedBy?: readonly IdKey[];
  /** How a separate test set was read. */
  readonly test?: Reading;
}

export type LabelSource =
  | { readonly from: 'tables' }
  | { readonly from: 'folders'; readonly parents: readonly ClassParentReading[] }
  | { readonly from: 'folder-key'; readonly key: string }
  | { readonly from: 'folder-level'; readonly level: number }
  | { readonly from: 'pattern'; readonly pattern: string }
  /** `field` is a key of the JSON, and is absent where the whole text is the label. */
  | { readonly from: 'sidecars'; readonly extension: string; readonly field?: string };

/** A folder whose subfolders, apart from those in `except`, are classes. */
export interface ClassParentReading {
  readonly folder: string;
  readonly except: readonly string[];
  readonly split?: SplitName;
}

export interface TableReading {
  /** Its path below the data's folder or, if it is the data, its name. */
  readonly file: string;
  readonly pathColumn: string;
  /** Absent if no labels are taken from it. */
  readonly labelColumns?: readonly string[];
  readonly split?: SplitColumn;
  readonly groups?: GroupColumns;
  /** Whether it has the columns that `graft images --table` writes. Nothing at all is guessed about such a table. */
  readonly isOwn?: boolean;
}

/** With neither `values` nor `flags`, the cells are names of splits. */
export interface SplitColumn {
  readonly column: string;
  /** The split that each text stands for. */
  readonly values?: Readonly<Record<string, SplitName>>;
  /** True-or-false columns, each with the split that it marks. */
  readonly flags?: readonly (readonly [column: string, split: SplitName])[];
}

/** The column that names each row's subject or, if none does, the columns of ids that might. */
export interface GroupColumns {
  readonly column?: string;
  readonly idColumns: readonly string[];
}

/** `masks/x.png` beside a folder of images; `x_mask.png`; `x.png` beside `x.jpg`. */
export type MaskRule = 'folder' | 'suffix' | 'extension';

/** Where an id comes from: a column by its name, or the folder at a depth that is counted from 0. */
export type IdKey = `column:${string}` | `folder:${number}`;
