import pMap from 'p-map';
import type { RunOutput } from '../contracts/workflow.js';
import { withImageAt } from '../datasets/image-file.js';
import { thumbnailOf } from '../images/decode.js';
import { ImageError } from '../images/pixels.js';
import { pixelRulesOf } from '../networks/spec.js';
import { picturedFindings, shownOf } from '../reports/findings.js';
import { overlayOf } from '../reports/heat-pictures.js';
import { hideLocalPaths, type LocalPlaces, listLocalPlaces } from '../reports/local-paths.js';
import { dataUri } from '../reports/page.js';
import { renderReport } from '../reports/report.js';
import { type ReportData, THUMBNAIL_SIZE } from '../reports/report-data.js';
import { explainMistakes } from '../run/mistake-heat.js';
import { RESULTS, type Run, WORK } from '../run/run.js';
import { FileError, readJson, streamOf } from '../storage/store.js';
import { csvLine } from '../writers/csv.js';

const THUMBNAILS_AT_ONCE = 8;

/** Draws the report and publishes the run's files. No other step writes to `run.out`. */
export async function report(run: Run): Promise<RunOutput> {
  const scored = await readJson<ReportData>(run.work, WORK.scored);
  const pictures = scored.evaluation.featurizing && (await picturesFor(scored, run));
  const page = await withoutLocalPaths(renderReport({ ...scored, ...pictures }), scored, run);
  const skipped = [['origin', 'reason'], ...scored.skipped.map(({ origin, reason }) => [origin, reason])];
  const examples = await run.work.stat(RESULTS.examples);
  run.signal?.throwIfAborted();
  await run.out.writeAll({
    ...(scored.evaluation.counts.train > 0 && { [RESULTS.model]: await run.work.read(RESULTS.model) }),
    ...(examples && { [RESULTS.examples]: streamOf(run.work, examples) }),
    [RESULTS.predictions]: await run.work.read(RESULTS.predictions),
    [RESULTS.skipped]: skipped.map(csvLine).join(''),
    [RESULTS.report]: page,
    [RESULTS.evaluation]: readableJson(scored.evaluation),
  });
  return { runId: run.id, out: run.out.location };
}

async function withoutLocalPaths(page: string, scored: ReportData, { work }: Run): Promise<string> {
  const { evaluation, skipped } = scored;
  const places = (await work.stat(WORK.places))
    ? await readJson<LocalPlaces>(work, WORK.places)
    : listLocalPlaces([evaluation.data, ...(evaluation.networks ?? []).map(({ source }) => source)]);
  return hideLocalPaths(page, places, [
    ...[...listPictured(scored), ...skipped].map(({ origin }) => origin),
    ...evaluation.findings.flatMap(({ origins, twins = [] }) => [...origins, ...twins]),
  ]);
}

function listPictured({ samples, mistakes, changes }: ReportData): { readonly origin: string }[] {
  return [...samples, ...mistakes, ...(changes?.fixed ?? []), ...(changes?.broken ?? [])];
}

// Indented, but with each list of numbers on one line. A string cannot match, since its line breaks are escaped.
function readableJson(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2).replace(/\[\n[-+\de.,\s]+\]/g, (list) => list.replace(/\s/g, ''))}\n`;
}

async function picturesFor(scored: ReportData, run: Run): Promise<Pick<ReportData, 'thumbnails' | 'heat'>> {
  const [jpegs, { heatMaps, note }] = await Promise.all([
    thumbnailsFor(scored, run),
    explainMistakes(run, scored.mistakes),
  ]);
  const overlays = heatMaps.map((heatMap, at) => {
    const jpeg = jpegs.get(scored.mistakes[at].origin);
    return heatMap && jpeg && overlayOf(heatMap, jpeg);
  });
  const thumbnails = new Map([...jpegs].map(([origin, jpeg]) => [origin, dataUri('jpeg', jpeg)]));
  const caveat =
    scored.evaluation.crossValidated && overlays.some(Boolean)
      ? "The heat maps are the final model's, which was trained on these images. The mistakes are those of the folds' models."
      : undefined;
  return { thumbnails, heat: { overlays, note: [note, caveat].filter(Boolean).join(' ') || undefined } };
}

async function thumbnailsFor(scored: ReportData, { previews }: Run): Promise<Map<string, Uint8Array>> {
  const { evaluation } = scored;
  const findings = picturedFindings(evaluation.findings).flatMap(({ kind, members }) => shownOf(kind, members));
  const origins = new Set([
    ...listPictured(scored).map(({ origin }) => origin),
    ...findings.flatMap((finding) => finding.origins),
  ]);
  const thumbnails = new Map<string, Uint8Array>();
  const add = async (origin: string): Promise<void> => {
    try {
      thumbnails.set(
        origin,
        await withImageAt(origin, (file) =>
          thumbnailOf(file, THUMBNAIL_SIZE, pixelRulesOf(evaluation.networks), previews?.get(origin)),
        ),
      );
    } catch (error) {
      if (!(error instanceof FileError || error instanceof ImageError)) throw error;
    }
  };
  // In order, since neighbours in an archive are read together.
  await pMap([...origins].sort(), add, { concurrency: THUMBNAILS_AT_ONCE });
  return thumbnails;
}
