/** Warns of each file that may hold labels or a split and that the chosen layout did not use, with the reason. */

import { groupBy, spread } from '../../collections.js';
import { counted } from '../../wording.js';
import type { Finding, ListedFile } from '../dataset.js';
import { findingsAbout } from '../dataset.js';
import { hasImageExtension } from '../file-names.js';
import { hasLabelOption } from '../options.js';
import { otherFormatAdvice, RECIPES } from '../other-formats.js';
import { baseNameOf, nameOf, stemOf } from '../paths.js';
import { startAndEndOf } from './annotations.js';
import { isNamedLikeArchive } from './folder-contents.js';
import { type FoundTables, MAX_TABLES, NOT_LABELS } from './inner-tables.js';
import { SETS_ADVICE } from './label-tables.js';
import { type FolderContents, findSidecars } from './layout.js';
import { hasSets } from './table-labels.js';

const MAY_HOLD_LABELS =
  /\.(csv|tsv|tab|txt|lst|list|json|jsonl|ndjson|manifest|xml|ya?ml|xls[xm]?|parquet|pq|mat|cls|names)$/i;
const DOCUMENTATION = /readme|licen[cs]e|requirements|(^|\/)package(-lock)?\.json$/i;
const NAMED_AS_LABELS = /label|class|annotation|split|train|test|categor|truth|name/i;
const UNREAD_SIDECAR = 'Graft finds no label in it.';
const MOST_FILES_TO_READ = 40;
// From this many files with the same reason, one warning covers them all.
const MANY = 4;

/** `used` are the keys of the files that the chosen layout read. */
export async function unusedFiles(
  contents: FolderContents,
  found: FoundTables,
  used: readonly string[],
): Promise<Finding[]> {
  const isUsed = new Set(used);
  const rest = contents.others.filter(({ key, size }) => size > 0 && !isUsed.has(key));
  const candidates = rest.filter(({ key }) => MAY_HOLD_LABELS.test(key) && !DOCUMENTATION.test(key));
  const names = new Set(candidates.length === 0 ? [] : contents.images.map(({ key }) => baseNameOf(key)));
  const sidecars = findSidecars(contents);
  const reasons = new Map<ListedFile, string | undefined>();
  for (const file of candidates)
    reasons.set(file, knownReason(file, found) ?? (sidecars.has(file) ? UNREAD_SIDECAR : undefined));
  const unexplained = candidates.filter((file) => !reasons.get(file));
  for (const file of spread(unexplained, MOST_FILES_TO_READ))
    if (NAMED_AS_LABELS.test(nameOf(file.key)) || (await namesImages(file, names)))
      reasons.set(file, reasonNotRead(file, contents));
  for (const file of rest)
    if (isNamedLikeArchive(file.key))
      reasons.set(file, 'an archive is read only where there are no other images. Unpack it, or name it as the data.');

  const unused = [...reasons.keys()].filter((file) => reasons.get(file));
  return [...groupBy(unused, (file) => reasons.get(file))].flatMap(([reason, files]) =>
    (files.length >= MANY ? [files] : files.map((file) => [file])).flatMap((some) => {
      const subject = some.length > 1 ? `Each of ${counted(some.length, 'file')} such as ${some[0].key}` : some[0].key;
      return findingsAbout(some, 'unused', `${subject} was not used: ${reason}`);
    }),
  );
}

function knownReason({ key, origin }: ListedFile, { tables, broken, unopened }: FoundTables): string | undefined {
  if (unopened.has(key)) return `Graft opens only ${MAX_TABLES} tables of a folder.`;
  const table = tables.find((each) => each.key === key);
  const refusal = (table ?? broken.find((each) => each.key === key))?.refusal;
  if (!table || refusal) return refusal?.message.replaceAll(origin, 'the file');
  if (table.labels === 'none') return 'it adds no labels and no split.';
  return hasSets(table)
    ? SETS_ADVICE
    : 'the labels were taken from elsewhere. If it has the right ones, name it as the data.';
}

function reasonNotRead({ key }: ListedFile, contents: FolderContents): string {
  if (hasLabelOption(contents.options)) return 'your flag says where the labels are.';
  if (NOT_LABELS.test(key)) return 'its name says that it is not a table of labels. If it is one, name it as the data.';
  return (
    otherFormatAdvice(key) ??
    `Graft cannot match it to the images or their classes. If it has labels or a split, ${RECIPES}.`
  );
}

async function namesImages(file: ListedFile, names: ReadonlySet<string>): Promise<boolean> {
  // A bare number matches a file's name by chance.
  const isName = (word: string): boolean =>
    hasImageExtension(word) ? names.has(stemOf(word)) : !/^\d*$/.test(word) && names.has(word);
  return new Set((await startAndEndOf(file)).split(/[\s,;|"'<>/\\=[\]{}]+/).filter(isName)).size > 1;
}
