import { pMapIterable } from 'p-map';
import { spread } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import { notifyFound } from '../contracts/events.js';
import { parseRequest, type Request, type RequestInput } from '../contracts/requests.js';
import type { FoundFile } from '../datasets/dataset.js';
import { asErrorCell, withImageFile } from '../datasets/image-file.js';
import { labelText } from '../datasets/label-sets.js';
import { findImages } from '../datasets/source.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { classIndexOf, openExplainer } from '../models/heat/explainer.js';
import type { HeatMap } from '../models/heat/heat-map.js';
import { makeVersionStamp, openPredictor, specOf } from '../models/predictor.js';
import { pixelRulesOf } from '../networks/spec.js';
import { warnOfIgnoredOptions } from '../planning/ignored-options.js';
import { MAX_ON_SHEET } from '../reports/contact-sheet.js';
import { type HeatPictures, heatPicturesOf } from '../reports/heat-pictures.js';
import { HEAT_SHEET_SIZE, type HeatEntry, renderHeatSheet } from '../reports/heat-sheet.js';
import { hideLocalPaths, listLocalPlaces } from '../reports/local-paths.js';
import { warningOfUnfamiliar } from '../rows/drift-warnings.js';
import { findListedImages, parseData } from '../rows/image-list.js';
import { withPixelRulesFor } from '../rows/job.js';
import { countingRows, type RowCounts, requiringResults, saveRows } from '../rows/row-stream.js';
import { openParent } from '../storage/locations.js';
import { type Abortable, stoppingOn, untilAborted } from './abort.js';
import { type OutputFile, type RowVerb, rowVerb, type WithData } from './row-verb.js';
import type { ErrorOr, Labels, PredictionRow } from './row-verbs.js';

export type ExplainOptions = WithData<RequestInput<'explain'>> & NetworkOptions & Abortable;

/** `predict`'s row, with a heat map for each label that the image is given, or for the one that `for` names. */
export interface ExplanationRow extends PredictionRow {
  readonly heatMaps?: readonly HeatMap[];
}

export type ExplanationResult = ErrorOr<ExplanationRow, Labels & { readonly heatMaps: readonly HeatMap[] }>;

type PicturedRow = ExplanationRow & Partial<HeatPictures>;

interface ExplanationStream {
  readonly request: Request<'explain'>;
  readonly total: number;
  readonly caveat?: string;
  readonly rows: AsyncIterable<PicturedRow>;
}

/** Shows where in each image a model finds its evidence. */
export const explain: RowVerb<ExplainOptions, ExplanationResult> = rowVerb<ExplainOptions, ExplanationResult>({
  formats: ['html', 'jsonl'],
  async *stream(options: ExplainOptions, listener: Listener): AsyncIterable<ExplanationResult> {
    yield* (await start(options, listener)).rows as AsyncIterable<ExplanationResult>;
  },
  async save(options: ExplainOptions, { out, format }: OutputFile, listener: Listener): Promise<RowCounts> {
    const explanations = await start(options, listener, format === 'html');
    return format === 'html'
      ? writeSheet(out, explanations)
      : saveRows(out, { schema: { columns: [] }, rows: explanations.rows });
  },
});

async function start(
  { cacheDir, mirror, signal, ...options }: ExplainOptions,
  listener: Listener,
  isSheet: boolean = false,
): Promise<ExplanationStream> {
  const notify = stoppingOn(signal, listener);
  const { data, list } = parseData(options.data);
  const request = parseRequest('explain', { ...options, data });
  warnOfIgnoredOptions(request, undefined, notify);
  const weightStore = openWeightStore({ cacheDir, mirror }, notify);
  const opened = await openPredictor(request.model, weightStore, request);
  const classIndex = classIndexOf(opened, request.for);
  const found = await (list ? findListedImages(list, request) : findImages(data, request, { labels: 'ignored' }));
  notifyFound(found, notify);
  const predictor = await withPixelRulesFor({ ...opened, request }, found.files, notify);
  const files = isSheet ? spread(found.files, MAX_ON_SHEET) : found.files;
  if (files.length < found.files.length)
    notify({
      type: 'note',
      message: `A sheet shows ${MAX_ON_SHEET} images, evenly spread. A .jsonl file has them all.`,
    });
  const { weights, device } = request;
  const explainer = await openExplainer(predictor, weightStore, { weights, device, files: files.length });
  if (explainer.caveat) notify({ type: 'warning', message: explainer.caveat });

  const cellsOf = async (file: Uint8Array): Promise<Omit<PicturedRow, 'origin'>> => {
    const explanation = await explainer.explain(file, classIndex);
    if (explanation.error !== undefined) return explanation;
    const { heatMaps } = explanation;
    const pictures = isSheet
      ? await heatPicturesOf(file, heatMaps, HEAT_SHEET_SIZE, pixelRulesOf(specOf(predictor)))
      : {};
    return { ...explanation.predict(), heatMaps, ...pictures };
  };
  const stamp = makeVersionStamp(predictor);
  const rowOf = async (file: FoundFile): Promise<PicturedRow> => ({
    origin: file.origin,
    ...(await withImageFile(file, cellsOf).catch(asErrorCell)),
    ...stamp,
  });
  async function* rows(): AsyncIterable<PicturedRow> {
    try {
      let done = 0;
      for await (const row of pMapIterable(files, rowOf, { concurrency: explainer.capacity })) {
        notify({ type: 'progress', stage: 'Predicting', done: ++done, total: files.length });
        yield row;
      }
    } finally {
      await explainer.close();
    }
  }
  return {
    request,
    total: found.files.length,
    caveat: explainer.caveat,
    rows: untilAborted(signal, warningOfUnfamiliar(predictor, rows(), notify)),
  };
}

async function writeSheet(out: string, { request, total, caveat, rows }: ExplanationStream): Promise<RowCounts> {
  const counts = { rows: 0, errors: 0 };
  const entries: HeatEntry[] = [];
  const unread: { origin: string; error: string }[] = [];
  for await (const row of requiringResults(countingRows(rows, counts))) {
    if (row.error === undefined) entries.push(...entriesOf(row));
    else unread.push({ origin: row.origin, error: row.error });
  }
  const { store, key } = openParent(out);
  const sheet = renderHeatSheet({ ...request, entries, unread, counts: [counts.rows, total], caveat });
  const origins = [...entries, ...unread].map(({ origin }) => origin);
  await store.write(key, hideLocalPaths(sheet, listLocalPlaces([request.data, request.model]), origins));
  return counts;
}

function entriesOf({
  origin,
  prediction,
  predictions,
  unfamiliar,
  heatMaps = [],
  picture = '',
  overlays = [],
}: PicturedRow): HeatEntry[] {
  const given = predictions ?? (prediction ? [prediction] : []);
  return heatMaps.map(({ label, probability }, at) => ({
    origin,
    label,
    probability,
    predicted: given.includes(label) ? undefined : labelText(given),
    unfamiliar,
    picture,
    overlay: overlays[at],
  }));
}
