import pMap from 'p-map';
import { formatOf, SIGNATURE_BYTES } from '../images/formats.js';
import { readLocation } from '../storage/locations.js';
import { type Entry, FileError } from '../storage/store.js';
import type { ImageFile } from './dataset.js';
import { hasImageExtension } from './file-names.js';
import { nameOf } from './paths.js';

const RUN_FILE = /(?<=^|\/)(model\.json|evaluation\.json|report\.html|predictions\.csv|skipped\.csv)$/;
// Up to this many files with no extension are opened to see if they are images. More are assumed to be images.
const MAX_BARE_NAMES_TO_CHECK = 1000;
const READS_AT_ONCE = 32;

/** The folders that hold the results of a Graft run. Each ends in a slash, except the root, which is empty. */
export function runFoldersIn(entries: readonly Entry[]): string[] {
  const keys = new Set(entries.map(({ key }) => key).filter((key) => RUN_FILE.test(key)));
  const folders = [...keys].map((key) => key.replace(RUN_FILE, ''));
  return [...new Set(folders)].filter(
    (folder) => keys.has(`${folder}evaluation.json`) && keys.has(`${folder}report.html`),
  );
}

export function isRunFile(key: string, runFolders: readonly string[]): boolean {
  return RUN_FILE.test(key) && runFolders.includes(key.replace(RUN_FILE, ''));
}

/** Drops the files that are not images. A file with an image's extension is kept without being opened. */
export async function withoutOtherFiles<File extends ImageFile & Entry>(files: readonly File[]): Promise<File[]> {
  const isBare = ({ key }: File): boolean => !nameOf(key).includes('.');
  const trustBare = files.filter(isBare).length > MAX_BARE_NAMES_TO_CHECK;
  const others = new Set<File>();
  const check = async (file: File): Promise<void> => {
    try {
      if (!formatOf(await readLocation(file.origin, { length: SIGNATURE_BYTES }))) others.add(file);
    } catch (error) {
      // An unreadable file is kept, so that featurizing lists it as skipped, with the reason.
      if (!(error instanceof FileError)) throw error;
    }
  };
  await pMap(
    files.filter((file) => !hasImageExtension(file.key) && !(trustBare && isBare(file))),
    check,
    { concurrency: READS_AT_ONCE },
  );
  return files.filter((file) => !others.has(file));
}
