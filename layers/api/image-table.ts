import pMap from 'p-map';
import { withFoldersJoined } from '../audit/copies.js';
import { type Listener, notifyFound } from '../contracts/events.js';
import { parseRequest, type Request, type RequestInput, sourcesOf } from '../contracts/requests.js';
import type { Dataset } from '../datasets/dataset.js';
import { hasLabelSets } from '../datasets/label-sets.js';
import { FileDigests } from '../datasets/manifests/file-digests.js';
import { findImages } from '../datasets/source.js';
import { formatOwnTable, type TableRow } from '../datasets/tables/own-table.js';
import { LayoutError } from '../datasets/way-out.js';
import { InputError } from '../errors.js';
import { requireOutside } from '../local/destination.js';
import { findLabelledImages, labelledSourcesOf } from '../planning/discover.js';
import { absoluteLocation, openParent } from '../storage/locations.js';
import { type Abortable, stoppingOn } from './abort.js';

export type ImageTableOptions = RequestInput<'imageTable'> & Abortable & { readonly onEvent?: Listener };

export interface ImageTable {
  /** Where it was written. */
  readonly table: string;
  readonly rows: number;
  /** How many of the rows training would leave out. */
  readonly leftOut: number;
}

const READS_AT_ONCE = 8;

/** Writes how `train` reads the data as a CSV file, which can be edited and trained on. */
export async function writeImageTable({
  onEvent = () => {},
  signal,
  ...options
}: ImageTableOptions): Promise<ImageTable> {
  const notify = stoppingOn(signal, onEvent);
  const { table, ...reading } = parseRequest('imageTable', options);
  const request = parseRequest('train', reading);
  requireOutside(table, '--table', sourcesOf(request));
  const rows = await listRows(request, notify).catch((error: unknown) => listUnlabelled(request, error, notify));
  signal?.throwIfAborted();

  const content = Buffer.from(formatOwnTable(rows));
  const { store, key } = openParent(table);
  if (!(await store.stat(key))) await store.write(key, content);
  else if (!content.equals(await store.read(key)))
    throw new InputError(`${table} exists, and may hold your edits. Delete it, or give --table another name.`);
  return { table: absoluteLocation(table), rows: rows.length, leftOut: rows.filter(({ reason }) => reason).length };
}

async function listRows(request: Request<'train'>, notify: Listener): Promise<TableRow[]> {
  const dataset = await findLabelledImages(request);
  if (dataset === 'table')
    throw new InputError(`${request.data} is a table of features, with no images to list. Name images.`);
  if (dataset.reading) notify({ type: 'note', message: dataset.reading.summary });
  notifyFound(dataset, notify);
  const { files, leftOut = [] } = await joinCopies(dataset);
  return [
    ...files.map((file) => ({ ...file, split: file.side })),
    ...leftOut.map((item) => ({ ...item, reason: `left out as an image ${item.reason}` })),
  ];
}

/** With --multi-label, an image that is in several class folders is one image with all their labels. */
async function joinCopies(dataset: Dataset): Promise<Dataset> {
  if (dataset.reading?.layout !== 'class-folders' || !hasLabelSets(dataset.files)) return dataset;
  const reader = new FileDigests();
  const identify = async ({ origin }: TableRow): Promise<[string, string]> => [
    origin,
    (await reader.of(origin)) ?? origin,
  ];
  const digests = new Map(await pMap(dataset.files, identify, { concurrency: READS_AT_ONCE }));
  const files = withFoldersJoined(dataset.files, ({ origin }) => digests.get(origin));
  const kept = new Set(files.map(({ origin }) => origin));
  const reason = 'that is a copy of another, whose row has its label';
  const copies = dataset.files.flatMap(({ origin }) => (kept.has(origin) ? [] : { origin, reason }));
  return { ...dataset, files, leftOut: [...(dataset.leftOut ?? []), ...copies] };
}

/** A layout that is refused still gives its images, for the user to label. */
async function listUnlabelled(request: Request<'train'>, error: unknown, notify: Listener): Promise<TableRow[]> {
  if (!(error instanceof LayoutError)) throw error;
  notify({ type: 'warning', message: `The table has no labels: fill them in. ${error.problem}` });
  const [reason] = error.problem.split(/\n|(?<=\.) (?=[A-Z])/);
  const sets = await pMap(labelledSourcesOf(request), (data) => findImages(data, request, { labels: 'ignored' }));
  return sets.flatMap(({ files }, at) =>
    files.map(({ origin }): TableRow => ({ origin, split: at > 0 ? 'test' : undefined, reason })),
  );
}
