import { eachClass } from '../wording.js';
import type { Finding, FoundFile, Selection } from './dataset.js';
import { noSuchColumn } from './filters.js';
import { type ListedFile, partitionOf } from './listing.js';
import { partNamed } from './parts.js';

/** Gives files the labels and parts that their folders say, and names the class folders with no image. */
export function labelByFolder(
  data: string,
  files: readonly ListedFile[],
  folders: readonly string[],
  { labelColumn, sample, where }: Selection,
): { files: FoundFile[]; findings: Finding[] } {
  const hasParts = isSplit(files);
  const describe = (path: readonly string[]): Pick<FoundFile, 'label' | 'part'> => {
    const part = hasParts && path.length > 0 ? partNamed(nameIn(path[0])) : undefined;
    const folder = hasParts ? part && path[1] : path[0];
    return { label: folder && nameIn(folder), part };
  };
  if (labelColumn !== undefined) {
    const known = new Set(files.flatMap(({ columns = {} }) => Object.keys(columns)));
    if (!known.has(labelColumn)) throw noSuchColumn(data, labelColumn, '--label-column', [...known]);
  }
  const described = files.map(({ key, ...file }): FoundFile => {
    const { label, part = partNamed(file.columns?.split ?? '') } = describe(key.split('/').slice(0, -1));
    return { ...file, label: labelColumn === undefined ? label : file.columns?.[labelColumn] || undefined, part };
  });

  const filled = new Set(described.map(({ label }) => label));
  const empty = [...new Set(folders.flatMap((folder) => describe(folder.split('/')).label ?? []))].filter(
    (label) => !filled.has(label),
  );
  // A filter may well leave a folder with nothing.
  if (empty.length === 0 || (labelColumn ?? sample ?? where) !== undefined) return { files: described, findings: [] };
  return {
    files: described,
    findings: [
      { kind: 'empty-class', message: `${eachClass(empty.sort())} has no images, so it is left out.`, origins: [] },
    ],
  };
}

function nameIn(folder: string): string {
  return partitionOf(folder)?.[1] || folder.normalize();
}

// "train" is also a vehicle, so it counts only with class folders inside, and alone or beside another part.
function isSplit(files: readonly ListedFile[]): boolean {
  const tops = new Set<string>();
  let hasClasses = false;
  for (const { key } of files) {
    const path = key.split('/', 3);
    if (path.length > 1) tops.add(path[0]);
    hasClasses ||= path.length > 2 && partNamed(nameIn(path[0])) === 'train';
  }
  return hasClasses && (tops.size === 1 || [...tops].filter((top) => partNamed(nameIn(top))).length > 1);
}
