import { posix } from 'node:path';
import { compareText } from '../../collections.js';
import { InputError } from '../../errors.js';
import { absoluteLocation, isS3, openParent, openStore } from '../../storage/locations.js';
import { counted } from '../../wording.js';
import type { Dataset, ImageFile, ListedFile } from '../dataset.js';
import { hasImageExtension, isClutter } from '../file-names.js';
import { requireFileLimit } from '../filters.js';
import { detectMasks, isInMaskFolder, selectMasks } from '../masks.js';
import { splitWithin } from '../names.js';
import { type Bounds, type ReadingOptions, takesLabelsFromPaths } from '../options.js';
import { nameOf, stemOf } from '../paths.js';
import { labelRuleOf } from '../raw-labels.js';
import { withRepeatsJoined } from '../repeated-rows.js';
import { noLabelColumn, type Table } from '../tables/table.js';
import {
  describeColumns,
  detectColumns,
  detectLabels,
  type ManifestEntry,
  readEntries,
  requireNoBoxes,
  requireNoRowForEachBox,
} from './entries.js';
import { ImageIndex } from './image-index.js';
import { idColumnsOf, pathColumnOf } from './path-column.js';
import { resolvePaths } from './path-index.js';
import { type FoundImage, findOwnImages } from './relocate.js';

export type LabelRequirement = 'required' | 'optional' | 'ignored';

// The search for images stops at this depth, since a table may be in a home folder, which is slow to list.
const SEARCH_DEPTH = 4;
const CHANGED = 'it has changed since it was labelled; to use it as it is, empty its "digest" cell';
const UNSEARCHED = /(^|\/)(node_modules|site-packages)$/;

/** The column of a table's paths, or of ids that name images near it. Undefined when it is no manifest. */
export async function imageColumnOf(table: Table, options: ReadingOptions): Promise<string | undefined> {
  const plain = pathColumnOf(table, options);
  const ids = idColumnsOf(table);
  if (plain !== undefined || ids.length === 0) return plain;
  return (await indexOf(options.images ?? openParent(table.location).store.location, options)).columnOf(table, ids);
}

/** The files that a manifest names, in its order. */
export async function readManifest(
  table: Table,
  pathColumn: string,
  options: ReadingOptions,
  labels: LabelRequirement,
): Promise<Dataset<ListedFile>> {
  const readsLabels = labels !== 'ignored' && !takesLabelsFromPaths(options);
  const detected = readsLabels ? detectLabels(table, pathColumn, options) : undefined;
  // The groups of images that are to be labelled matter, and their 0/1 columns may be no labels.
  const reader =
    labels === 'optional' && detected?.notClasses && options.groupColumn && !options.multiLabel ? undefined : detected;
  if (readsLabels && !reader && labels === 'required') {
    requireNoBoxes(table);
    throw noLabelColumn(table, options);
  }
  const file = nameOf(table.location.replaceAll('\\', '/'));
  const reading = labels === 'ignored' ? { file, pathColumn } : detectColumns(table, file, pathColumn, options, reader);
  const entries = await readEntries(table, reading, options, reader);
  if (reader && options.labelColumn === undefined) requireNoRowForEachBox(table, entries);
  const isLenient = labels === 'optional' || reading.isOwn;
  const multiLabel = options.multiLabel ?? ((reading.isOwn && reader?.columns[0] === 'labels') || undefined);
  const rule = labelRuleOf(table.location, entries, {
    ...options,
    multiLabel,
    isLenient,
    notClasses: reader?.notClasses,
  });

  const own = options.images === undefined ? await findOwnImages(table, pathColumn) : new Map<string, FoundImage>();
  const current = entries.map((entry) => ({ ...entry, path: own.get(entry.path)?.origin ?? entry.path }));
  const found = (await findFiles(table, current, options)).map((image, at) =>
    labels !== 'ignored' && own.get(entries[at].path)?.problem === 'changed' ? { ...image, fault: CHANGED } : image,
  );
  const rows = entries.map(({ path, ...entry }, at) => rule.apply({ ...found[at], ...entry }));
  const { files, findings } = withRepeatsJoined(table.location, rows, {
    multiLabel: reader && !reading.isOwn ? multiLabel : false,
  });
  const summary = `Read ${table.location} as a list of images${describeColumns(reading, entries, reader)}.`;
  const isExact = reading.split !== undefined;
  return {
    files,
    skipped: [],
    findings: [...table.findings, ...rule.findings, ...findings],
    otherFiles: 0,
    tables: [file],
    reading:
      labels === 'ignored'
        ? undefined
        : { layout: 'label-table', summary, labels: { from: 'tables' }, tables: [reading], isExact },
  };
}

/** Finds the files by their paths or, if no path exists, by name: below the manifest's folder, then beside it. */
async function findFiles(
  table: Table,
  entries: readonly ManifestEntry[],
  options: ReadingOptions,
): Promise<ImageFile[]> {
  const { store, key } = openParent(table.location);
  const atListedPaths = await resolvePaths(
    entries.map(({ path }) => path),
    store.location,
    options,
  );
  if (atListedPaths.some(({ size }) => size > 0)) return atListedPaths;

  const split = splitWithin(stemOf(key))?.split;
  const searchIn = async (root: string, folder: string): Promise<(ListedFile | undefined)[]> =>
    (await indexOf(root, options)).resolve(entries, { location: table.location, folder, split });
  const below = await searchIn(options.images ?? store.location, '');
  const mayBeMasks = below.some(Boolean) && below.every((file) => !file || isInMaskFolder(file.key));
  const isAmongTables = /^(annotations?|labels?|lists?|splits?|meta|metadata|csvs?)$/i.test(nameOf(store.location));
  const looksBeside = options.images === undefined && (mayBeMasks || (isAmongTables && !below.some(Boolean)));
  const above = isS3(store.location) ? posix.dirname(store.location) : absoluteLocation(`${store.location}/..`);
  const beside = looksBeside ? await searchIn(above, nameOf(store.location)) : [];
  const found = [beside, below].find((files) => files.some(Boolean));
  if (found) return found.map((file, at) => file ?? atListedPaths[at]);
  throw new InputError(
    `None of the ${counted(atListedPaths.length, 'image')} in ${table.location} was found, such as ${atListedPaths[0].origin}. Paths start from the manifest's folder, or from --images.`,
  );
}

async function indexOf(folder: string, options: Bounds): Promise<ImageIndex> {
  const store = openStore(folder);
  options.requireReadable?.(store.location);
  const enter = (key: string): boolean =>
    !isClutter(key) && !UNSEARCHED.test(key) && key.split('/').length <= SEARCH_DEPTH;
  const images: ListedFile[] = [];
  for await (const entry of store.list({ enter, skipUnreadable: true })) {
    if (!hasImageExtension(entry.key) || isClutter(entry.key)) continue;
    requireFileLimit(images.push({ ...entry, origin: store.locate(entry.key) }), folder, options);
  }
  const masks = selectMasks(images, await detectMasks(images));
  const photos = images.filter((file) => !masks.has(file)).sort((a, b) => compareText(a.key, b.key));
  return new ImageIndex(folder, photos, [...masks]);
}
