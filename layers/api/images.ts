import { availableParallelism } from 'node:os';
import { pMapIterable } from 'p-map';
import { type Listener, notifyFound } from '../contracts/events.js';
import { parseRequest, type Request, type RequestInput } from '../contracts/requests.js';
import type { FoundFile } from '../datasets/dataset.js';
import { asErrorCell, withImageFile } from '../datasets/image-file.js';
import { type PixelSurvey, surveyPixels } from '../datasets/pixel-survey.js';
import { findImages } from '../datasets/source.js';
import { InputError } from '../errors.js';
import { thumbnailOf } from '../images/decode.js';
import { invalidImage, type SparkImage, toSparkImage } from '../images/spark-image.js';
import { warnOfIgnoredOptions } from '../planning/ignored-options.js';
import { MAX_ON_SHEET, renderContactSheet, type SheetEntry } from '../reports/contact-sheet.js';
import { hideLocalPaths, listLocalPlaces } from '../reports/local-paths.js';
import { THUMBNAIL_SIZE } from '../reports/report-data.js';
import { countingRows, type RowCounts, requiringResults, saveRows } from '../rows/row-stream.js';
import { openParent, uriOf } from '../storage/locations.js';
import { type Column, textColumns } from '../writers/columns.js';
import { type Abortable, stoppingOn, untilAborted } from './abort.js';
import { type OutputFile, type RowVerb, rowVerb } from './row-verb.js';

export type ReadImagesOptions = RequestInput<'images'> & Abortable;

/** Spark's `image` struct, and a column for each `key=value` folder. */
export interface ImageRow {
  readonly image: SparkImage;
  /** Why the file is invalid. */
  readonly error?: string;
  readonly [column: string]: unknown;
}

const AT_ONCE: number = 2 * availableParallelism();
// Each of these rows holds a whole decoded image until the caller reads it.
const WITH_PIXELS_AT_ONCE = 2;

/** Lists images in Spark's image schema. It reads only the files' headers, unless `pixels` or `dropInvalid` is given. */
export const readImages: RowVerb<ReadImagesOptions, ImageRow> = rowVerb<ReadImagesOptions, ImageRow>({
  formats: ['parquet', 'jsonl', 'html'],
  async *stream({ signal, ...options }: ReadImagesOptions, listener: Listener): AsyncIterable<ImageRow> {
    const notify = stoppingOn(signal, listener);
    const request = parseRequest('images', options);
    yield* read(await find(request, notify), request, notify);
  },
  async save(
    { signal, ...options }: ReadImagesOptions,
    { out, format }: OutputFile,
    listener: Listener,
  ): Promise<RowCounts> {
    const notify = stoppingOn(signal, listener);
    const request = parseRequest('images', options);
    const files = await find(request, notify);
    if (format === 'html') return writeSheet(out, files, request, notify, signal);
    const names = new Set(files.flatMap((file) => Object.keys(columnsOf(file))));
    const columns: Column[] = [{ name: 'image', type: 'image' }, ...textColumns(...names)];
    return saveRows(out, {
      schema: { columns },
      rows: untilAborted(signal, read(files, { ...request, pixels: request.pixels || format === 'parquet' }, notify)),
    });
  },
});

async function find(request: Request<'images'>, notify: Listener): Promise<readonly FoundFile[]> {
  warnOfIgnoredOptions(request, undefined, notify);
  const found = await findImages(request.data, request, { labels: 'ignored', otherFiles: true });
  notifyFound(found, notify);
  return found.files;
}

// A folder named image=… or error=… must not hide the row's own fields.
function columnsOf({ columns = {} }: FoundFile): Record<string, string> {
  return Object.fromEntries(
    Object.entries(columns).map(([name, value]) => [/^(image|error)$/.test(name) ? `${name}_` : name, value]),
  );
}

async function* read(
  files: readonly FoundFile[],
  { pixels, dropInvalid }: Request<'images'>,
  notify: Listener,
  thumbnailPixels?: PixelSurvey,
): AsyncIterable<ImageRow> {
  const rowOf = async (file: FoundFile): Promise<ImageRow> => {
    const origin = uriOf(file.origin);
    try {
      return await withImageFile(file, async (bytes) => {
        // A file that is cut short has a good header, so only decoding finds it.
        const { data, ...header } = await toSparkImage(origin, bytes, pixels || dropInvalid);
        const picture = thumbnailPixels && {
          thumbnail: await thumbnailOf(bytes, THUMBNAIL_SIZE, thumbnailPixels.rules),
        };
        return { image: { ...header, ...(pixels && { data }), ...picture }, ...columnsOf(file) };
      });
    } catch (error) {
      return { image: invalidImage(origin, pixels), ...columnsOf(file), ...asErrorCell(error) };
    }
  };
  const rows = pMapIterable(files, rowOf, { concurrency: pixels ? WITH_PIXELS_AT_ONCE : AT_ONCE });
  let done = 0;
  // Once the invalid rows are dropped, nothing else could say why none is left.
  for await (const row of dropInvalid ? requiringResults(rows) : rows) {
    notify({ type: 'progress', stage: 'Reading', done: ++done, total: files.length });
    if (!dropInvalid || row.error === undefined) yield row;
  }
}

async function writeSheet(
  out: string,
  files: readonly FoundFile[],
  request: Request<'images'>,
  notify: Listener,
  signal?: AbortSignal,
): Promise<RowCounts> {
  // Spread over the whole listing, so that every folder shows.
  const shown = files.filter((_, at) => at % Math.ceil(files.length / MAX_ON_SHEET) === 0);
  // People use a contact sheet to look at data that training refuses, so unusual pixels must not stop it.
  const pixels = await surveyPixels(files, {}).catch((error: unknown): PixelSurvey => {
    if (error instanceof InputError) return { findings: [] };
    throw error;
  });
  const entries: SheetEntry[] = [];
  const counts = { rows: 0, errors: 0 };
  const rows = requiringResults(read(shown, { ...request, pixels: false }, notify, pixels));
  for await (const { image, error } of countingRows(rows, counts)) entries.push({ ...image, error });
  signal?.throwIfAborted();
  const { store, key } = openParent(out);
  const sheet = renderContactSheet(request.data, entries, shown.length < files.length ? files.length : undefined);
  const origins = shown.map(({ origin }) => origin);
  await store.write(key, hideLocalPaths(sheet, listLocalPlaces([request.data]), origins));
  return counts;
}
