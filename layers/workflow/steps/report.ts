import pMap from 'p-map';
import { csvLine } from '../../datasets/csv-writer.js';
import { thumbnailOf } from '../../images/decode.js';
import { ImageError } from '../../images/pixels.js';
import { renderReport } from '../../reports/report.js';
import { type PicturedPrediction, type ReportData, THUMBNAIL_SIZE } from '../../reports/report-data.js';
import { readLocation } from '../../storage/locations.js';
import { FileError, readJson } from '../../storage/store.js';
import type { RunOutput } from '../contracts.js';
import { RESULTS, type Run, WORK } from '../run.js';

const THUMBNAILS_AT_ONCE = 8;

/** Draws the report and publishes the run's files. No other step writes to `run.out`. */
export async function report(run: Run): Promise<RunOutput> {
  const scored = await readJson<ReportData>(run.work, WORK.scored);
  const [samples, mistakes] = await Promise.all(
    [scored.samples, scored.mistakes].map((predictions) =>
      pMap(predictions, withThumbnail, { concurrency: THUMBNAILS_AT_ONCE }),
    ),
  );
  const skipped = [['origin', 'reason'], ...scored.skipped.map(({ origin, reason }) => [origin, reason])];
  await run.out.writeAll({
    ...(scored.evaluation.counts.train > 0 && { [RESULTS.model]: await run.work.read(RESULTS.model) }),
    [RESULTS.predictions]: await run.work.read(RESULTS.predictions),
    [RESULTS.skipped]: skipped.map(csvLine).join(''),
    [RESULTS.report]: renderReport({ ...scored, samples, mistakes }),
    [RESULTS.evaluation]: `${JSON.stringify(scored.evaluation, undefined, 2)}\n`,
  });
  return { runId: run.id, out: run.out.location };
}

async function withThumbnail(prediction: PicturedPrediction): Promise<PicturedPrediction> {
  try {
    return { ...prediction, thumbnail: await thumbnailOf(await readLocation(prediction.origin), THUMBNAIL_SIZE) };
  } catch (error) {
    if (error instanceof FileError || error instanceof ImageError) return prediction;
    throw error;
  }
}
