import { posix } from 'node:path';
import { compareText } from '../../collections.js';
import { InputError } from '../../errors.js';
import { absoluteLocation, isS3, openParent, openStore } from '../../storage/locations.js';
import { counted } from '../../wording.js';
import { hasImageExtension, isClutter, nameOf, stemOf } from '../clutter.js';
import {
  type Dataset,
  type ImageFile,
  type ListedFile,
  requireFileLimit,
  type Selection,
  takesLabelsFromPaths,
} from '../dataset.js';
import { isInMaskFolder, masksAmong } from '../masks.js';
import { splitWithin } from '../names.js';
import { type LabelRule, labelRuleOf } from '../raw-labels.js';
import { withRepeatsJoined } from '../repeated-rows.js';
import type { LabelReader } from '../tables/label-cells.js';
import { noLabelColumn, type Table } from '../tables/table.js';
import { type Entries, type ManifestEntry, readEntries, readPaths, requireNoBoxes } from './entries.js';
import { ImageIndex } from './image-index.js';
import { labelReader } from './label-columns.js';
import { idColumnsOf, pathColumnOf } from './path-column.js';
import { resolvePaths } from './path-index.js';
import { type FoundImage, findOwnImages } from './relocate.js';

export type LabelRequirement = 'required' | 'optional' | 'ignored';

// The search for images stops at this depth, since a table may be in a home folder, which is slow to list.
const SEARCH_DEPTH = 4;
const CHANGED = 'it has changed since it was labelled; to use it as it is, empty its "digest" cell';
const UNSEARCHED = /(^|\/)(node_modules|site-packages)$/;

/** The column of a table's paths, or of ids that name images near it. Undefined when it is no manifest. */
export async function imageColumnOf(table: Table, selection: Selection): Promise<string | undefined> {
  const [plain, ids] = [pathColumnOf(table, selection), idColumnsOf(table)];
  if (plain !== undefined || ids.length === 0) return plain;
  return (await indexOf(selection.images ?? openParent(table.location).store.location, selection)).columnOf(table, ids);
}

/** The files that a manifest names, in its order. */
export async function readManifest(
  table: Table,
  pathColumn: string,
  selection: Selection,
  labels: LabelRequirement,
): Promise<Dataset<ListedFile>> {
  const readsLabels = labels !== 'ignored' && !takesLabelsFromPaths(selection);
  const reader = readsLabels ? labelReader(table, pathColumn, selection) : undefined;
  if (readsLabels && !reader && labels === 'required') {
    requireNoBoxes(table);
    throw noLabelColumn(table, selection);
  }
  const isLabelNeeded = labels === 'required' || reader === undefined || reader.columns.length < 2;
  const readWith = async (by?: LabelReader): Promise<Entries & { readonly rule: LabelRule }> => {
    const read = await (labels === 'ignored' ? readPaths : readEntries)(table, pathColumn, selection, by);
    const options = { ...selection, notClasses: by?.notClasses, isLenient: labels === 'optional' };
    return { ...read, rule: labelRuleOf(table.location, read.entries, options) };
  };
  const read = await readWith(reader).catch((error: unknown) => {
    // Where labels are optional, 0/1 columns that cannot be read as labels are ignored.
    if (isLabelNeeded || !(error instanceof InputError)) throw error;
    return readWith();
  });
  const own = selection.images === undefined ? await findOwnImages(table, pathColumn) : new Map<string, FoundImage>();
  const current = read.entries.map((entry) => ({ ...entry, path: own.get(entry.path)?.origin ?? entry.path }));
  const found = (await findFiles(table, current, selection)).map((file, at) =>
    labels !== 'ignored' && own.get(read.entries[at].path)?.problem === 'changed' ? { ...file, fault: CHANGED } : file,
  );
  const rows = read.entries.map(({ path, ...entry }, at) => read.rule.apply({ ...found[at], ...entry }));
  const { files, findings } = reader
    ? withRepeatsJoined(table.location, rows, selection)
    : { files: rows, findings: [] };
  const summary = `Read ${table.location} as a list of images${describeColumns(reader, read)}.`;
  return {
    files,
    skipped: [],
    findings: [...table.findings, ...read.rule.findings, ...findings],
    otherFiles: 0,
    isOwnTable: ['origin', 'split', 'digest'].every((name) => table.columns.includes(name)),
    reading: labels === 'ignored' ? undefined : { layout: 'label-table', summary },
  };
}

/** As in ', with labels from "breed" and the split from "is_valid"'. */
export function describeColumns(labels: LabelReader | undefined, { splitColumn }: Entries): string {
  const uses = [labels && `labels from ${labels.description}`, splitColumn && `the split from "${splitColumn}"`];
  return uses.some(Boolean) ? `, with ${uses.filter(Boolean).join(' and ')}` : '';
}

/** Finds the files by their paths or, if no path exists, by name: below the manifest's folder, then beside it. */
async function findFiles(table: Table, entries: readonly ManifestEntry[], selection: Selection): Promise<ImageFile[]> {
  const { store, key } = openParent(table.location);
  const atListedPaths = await resolvePaths(
    entries.map(({ path }) => path),
    store.location,
    selection,
  );
  if (atListedPaths.some(({ size }) => size > 0)) return atListedPaths;

  const split = splitWithin(stemOf(key))?.split;
  const searchIn = async (root: string, folder: string): Promise<(ListedFile | undefined)[]> =>
    (await indexOf(root, selection)).resolve(entries, { location: table.location, folder, split });
  const below = await searchIn(selection.images ?? store.location, '');
  const mayBeMasks = below.some(Boolean) && below.every((file) => !file || isInMaskFolder(file.key));
  const isAmongTables = /^(annotations?|labels?|lists?|splits?|meta|metadata|csvs?)$/i.test(nameOf(store.location));
  const looksBeside = selection.images === undefined && (mayBeMasks || (isAmongTables && !below.some(Boolean)));
  const above = isS3(store.location) ? posix.dirname(store.location) : absoluteLocation(`${store.location}/..`);
  const beside = looksBeside ? await searchIn(above, nameOf(store.location)) : [];
  const found = [beside, below].find((files) => files.some(Boolean));
  if (found) return found.map((file, at) => file ?? atListedPaths[at]);
  throw new InputError(
    `None of the ${counted(atListedPaths.length, 'image')} in ${table.location} was found, such as ${atListedPaths[0].origin}. Paths start from the manifest's folder, or from --images.`,
  );
}

async function indexOf(folder: string, selection: Selection): Promise<ImageIndex> {
  const store = openStore(folder);
  selection.requireReadable?.(store.location);
  const enter = (key: string): boolean =>
    !isClutter(key) && !UNSEARCHED.test(key) && key.split('/').length <= SEARCH_DEPTH;
  const images: ListedFile[] = [];
  for await (const entry of store.list({ enter, skipUnreadable: true })) {
    if (!hasImageExtension(entry.key) || isClutter(entry.key)) continue;
    requireFileLimit(images.push({ ...entry, origin: store.locate(entry.key) }), folder, selection);
  }
  const masks = await masksAmong(images);
  const photos = images.filter((file) => !masks.has(file)).sort((a, b) => compareText(a.key, b.key));
  return new ImageIndex(folder, photos, selection);
}
