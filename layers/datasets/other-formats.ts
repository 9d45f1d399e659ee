/** Formats that Graft does not read, and what to tell someone who has one. */

import { groupBy } from '../collections.js';
import { InputError } from '../errors.js';
import { counted, listed } from '../wording.js';
import { baseNameOf, nameOf } from './paths.js';

export const RECIPES = 'see "Converting other formats" in the manual (docs/data.md)';

const OTHER_FORMATS: readonly (readonly [RegExp, what: string, fix: string])[] = [
  [
    /\.(tgz|tar\.(gz|bz2|xz|zst)|7z|rar)$/i,
    'an archive that Graft cannot read in place',
    'Unpack it, or pack the folder as .zip or .tar',
  ],
  [/\.np[yz]$/i, 'a NumPy file of arrays', `To save its images as files, ${RECIPES}`],
  [/idx\d[-.]ubyte(\.gz)?$/i, "in MNIST's idx format", `To save its images as files, ${RECIPES}`],
  [
    /\.arrow$/i,
    "an Arrow file, as Hugging Face's save_to_disk writes",
    `Convert it with the data set's to_parquet method, or ${RECIPES}`,
  ],
  [
    /\.(h5|hdf5|mat|pkl|pickle|pt|tfrec(ords?)?(-\d+-of-\d+)?)$|_batch(_\d)?(\.bin)?$/i,
    'a container of arrays',
    `Load it in Python, and ${RECIPES}`,
  ],
  [/\.(mp4|mov|avi|mkv|webm)$/i, 'a video', 'Save its frames as images, for example with ffmpeg'],
];

/** Undefined unless the file is named as one of those formats is. */
export function otherFormatAdvice(name: string): string | undefined {
  const [, what, fix] = OTHER_FORMATS.find(([pattern]) => pattern.test(name)) ?? [];
  return what && `${name} is ${what}. ${fix}.`;
}

/** The error for a folder with no images, which names the files that it has. */
export function noImagesAmong(data: string, files: readonly { readonly key: string }[]): InputError {
  const keys = files.map(({ key }) => key);
  const kinds = [...groupBy(keys, (key) => nameOf(key).slice(baseNameOf(key).length))].sort(
    (a, b) => b[1].length - a[1].length,
  );
  const contents = kinds.map(([extension, same]) =>
    same.length === 1 ? same[0] : `${counted(same.length, `${extension || 'other'} file`)} such as ${same[0]}`,
  );
  const hasTable = keys.some((key) => /\.(csv|tsv|parquet|jsonl)$/i.test(key));
  const fix =
    keys.map(otherFormatAdvice).find(Boolean) ??
    (hasTable
      ? `To train on a table of features, name that file. If its numbers are pixels, ${RECIPES}.`
      : 'Add some, or name other data.');
  return new InputError(`${data} has no images, only ${listed(contents)}. ${fix}`);
}
