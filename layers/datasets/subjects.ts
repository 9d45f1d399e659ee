import { InputError } from '../errors.js';
import { commandLine, counted } from '../wording.js';
import type { Finding, ItemMetadata, ListedFile } from './dataset.js';
import { findingsAbout } from './dataset.js';
import { nameIn } from './folder-names.js';
import { labelsOf } from './label-sets.js';
import { hasStorageWord, isSubjectName, splitNamed, wordsOf } from './names.js';
import type { GroupOptions } from './options.js';
import { foldersOf, nameOf, sharedFolderOf } from './paths.js';
import type { GroupColumns } from './reading.js';
import { isOwnTable } from './tables/own-table.js';
import { type Row, requireColumn, type Table, textOf } from './tables/table.js';

type Keyed = ItemMetadata & Pick<ListedFile, 'key' | 'columns'>;

// Roboflow names each copy of "photo.jpg" as "photo_jpg.rf.<hash>.jpg".
const ROBOFLOW_COPY = /^(.+)\.rf\.[0-9a-z]{16,}\.\w+$/i;

export function detectGroups(
  table: Table,
  { groupColumn }: GroupOptions,
  taken: readonly (string | undefined)[],
): GroupColumns {
  const named = groupColumn ?? (hasOwnGroupColumn(table) && !taken.includes('group') ? 'group' : undefined);
  if (named !== undefined) return { column: requireColumn(table, named, '--group-column'), idColumns: [] };
  return { idColumns: table.columns.filter((column) => !taken.includes(column) && isIdName(column)) };
}

export function readGroups({ cells }: Row, { column, idColumns }: GroupColumns): Pick<ItemMetadata, 'subject' | 'ids'> {
  if (column !== undefined) return { subject: textOf(cells[column]) || undefined };
  const ids = idColumns.map((name) => [`column:${name}`, textOf(cells[name])]);
  return ids.length === 0 ? {} : { ids: Object.fromEntries(ids) };
}

/** Graft also writes a "group" column in `examples.csv`, in a review's labels and beside features. */
function hasOwnGroupColumn({ columns }: Table): boolean {
  return (
    columns.includes('group') && (isOwnTable({ columns }) || columns.includes('origin') || columns.includes('features'))
  );
}

// True for "patient", "lesion_id" and "Video name", but neither "patient_age" nor "class_id".
export function isIdName(column: string): boolean {
  const words = wordsOf(column);
  if (words.some((word) => /^(class|label|category|species|age)$/.test(word))) return false;
  const last = words.findLast((word) => !/^(name|number|no|nr|code)$/.test(word)) ?? '';
  return /^(id|uid|uuid|pid)$/.test(last) || isSubjectName(last);
}

/** Sets `subject` by `--group-pattern`, `--group-column` or Roboflow's names. Otherwise it notes guesses in `ids`. */
export function withSubjects<Item extends Keyed>(
  data: string,
  files: readonly Item[],
  { groupPattern, groupColumn }: GroupOptions,
): { readonly files: Item[]; readonly findings: Finding[] } {
  if (groupPattern === undefined && groupColumn === undefined) return { files: withGuesses(files), findings: [] };
  const pattern = groupPattern === undefined ? undefined : new RegExp(groupPattern);
  const subjectOf = (file: Item): string | undefined =>
    pattern
      ? (captured(pattern, file.key) ?? captured(pattern, nameOf(file.key)))
      : (file.subject ?? file.columns?.[groupColumn as string]);
  const described = files.map((file) => ({ ...file, subject: subjectOf(file)?.trim(), ids: undefined }));
  const alone = described.filter(({ subject, label }) => subject === undefined && label !== undefined);
  const flag = commandLine(groupPattern ? ['--group-pattern', groupPattern] : ['--group-column', String(groupColumn)]);
  if (described.every(({ subject }) => subject === undefined)) {
    const fix = pattern
      ? `Write it for paths such as ${files[0].key}`
      : "Name a table's column, or use --group-pattern";
    throw new InputError(`${flag} finds no group in ${data}. ${fix}.`);
  }
  const message = `${flag} finds no group for ${counted(alone.length, 'image')}, so each is a group of its own.`;
  return { files: described, findings: findingsAbout(alone, 'ungrouped', message) };
}

/** What a pattern's first matching capture group holds or, if it has no groups, the whole match. */
export function captured(pattern: RegExp, text: string): string | undefined {
  const match = pattern.exec(text.normalize());
  if (!match) return undefined;
  return (match.length === 1 ? match[0] : match.slice(1).find((group) => group !== undefined)) || undefined;
}

function withGuesses<Item extends Keyed>(files: readonly Item[]): Item[] {
  const classes = new Set(files.flatMap(labelsOf));
  const top = sharedFolderOf(files.map(({ key }) => key)).split('/').length - 1;
  return files.map((file) => {
    if (file.subject !== undefined) return file;
    const original = ROBOFLOW_COPY.exec(nameOf(file.key))?.[1];
    // People upload "1.jpg" for every class, so the name alone would join unrelated images.
    if (original !== undefined) return { ...file, subject: [file.label, original].filter(Boolean).join('/').trim() };
    const folders = foldersOf(file.key);
    const depth = subjectDepthIn(folders, top, classes);
    if (depth < 0) return file;
    return { ...file, ids: { ...file.ids, [`folder:${depth}`]: folders[depth].trim() } };
  });
}

/** The index of the folder that may name the subject: the first below the class folder or, with none, the last. */
function subjectDepthIn(folders: readonly string[], top: number, classes: ReadonlySet<string>): number {
  const isClass = (folder: string): boolean => classes.has(folder.normalize()) || classes.has(nameIn(folder));
  const isStorage = (folder: string): boolean => hasStorageWord(folder) && !isSubjectName(folder);
  const classAt = folders.findIndex((folder, depth) => depth >= top && isClass(folder));
  const mayBeSubject = (folder: string, depth: number): boolean =>
    depth >= top && depth > classAt && !isStorage(folder) && splitNamed(folder) === undefined;
  return classAt < 0 ? folders.findLastIndex(mayBeSubject) : folders.findIndex(mayBeSubject);
}
