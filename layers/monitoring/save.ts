import pMap from 'p-map';
import type { ImageFile } from '../datasets/dataset.js';
import { asErrorCell, withImageFile } from '../datasets/image-file.js';
import type { ObservedImage } from '../drift/observed-image.js';
import { InputError } from '../errors.js';
import { thumbnailOf } from '../images/decode.js';
import { requireWritable } from '../local/destination.js';
import type { Model } from '../models/model.js';
import { pixelRulesOf } from '../networks/spec.js';
import { hideLocalPaths, listLocalPlaces } from '../reports/local-paths.js';
import { dataUri } from '../reports/page.js';
import { THUMBNAIL_SIZE } from '../reports/report-data.js';
import { readJson, type Store } from '../storage/store.js';
import { csvLine } from '../writers/csv.js';
import { MONITOR_FILES, type Monitoring } from './monitoring.js';
import { listPictured, renderMonitorReport } from './report.js';

const THUMBNAILS_AT_ONCE = 8;

/** Refuses, before any work is done, a folder that cannot be written, or where something else would be replaced. */
export async function requireMonitorFolder(out: Store): Promise<void> {
  const earlier = await readJson<Partial<Monitoring> | null>(out, MONITOR_FILES.json).catch(() => null);
  for (const name of Object.values(MONITOR_FILES)) {
    await requireWritable(out, name, out.location);
    if (earlier?.toLabel === undefined && (await out.stat(name)))
      throw new InputError(
        `${out.locate(name)} is not from an earlier "graft monitor", and would be replaced. Move it, or choose another --out.`,
      );
  }
}

/** Writes the JSON, the report and the table of images to label. It decodes only the images that the report shows. */
export async function saveMonitoring(
  out: Store,
  monitoring: Monitoring,
  images: readonly ObservedImage[],
  model: Model,
): Promise<void> {
  const pictured = new Set(listPictured(monitoring).map(({ origin }) => origin));
  const files = images.map(({ file }) => file).filter(({ origin }) => pictured.has(origin));
  const thumbnails = await makeThumbnails(files, model);
  await out.writeAll({
    [MONITOR_FILES.toLabel]: formatToLabel(monitoring),
    [MONITOR_FILES.report]: renderShareable(monitoring, thumbnails, out),
    [MONITOR_FILES.json]: `${JSON.stringify(monitoring, undefined, 2)}\n`,
  });
}

function renderShareable(monitoring: Monitoring, thumbnails: ReadonlyMap<string, string>, out: Store): string {
  const places = listLocalPlaces([monitoring.data, monitoring.model, out.location]);
  const origins = [...listPictured(monitoring), ...monitoring.skipped].map(({ origin }) => origin);
  const { review: command } = monitoring;
  const isShortened = command !== undefined && hideLocalPaths(command, places) !== command;
  const review = isShortened ? `${command}\n# The paths are shortened here. ${MONITOR_FILES.json} has them.` : command;
  return hideLocalPaths(renderMonitorReport({ monitoring: { ...monitoring, review }, thumbnails }), places, origins);
}

function formatToLabel({ toLabel }: Monitoring): string {
  const rows = toLabel.map(({ origin, why, group }) => [origin, why, group]);
  return [['origin', 'why', 'group'], ...rows].map(csvLine).join('');
}

/** An image that has gone or changed since it was observed gets none. */
async function makeThumbnails(files: readonly ImageFile[], { features }: Model): Promise<Map<string, string>> {
  const thumbnails = new Map<string, string>();
  const add = (file: ImageFile): Promise<unknown> =>
    withImageFile(file, (bytes) => thumbnailOf(bytes, THUMBNAIL_SIZE, pixelRulesOf(features))).then(
      (jpeg) => thumbnails.set(file.origin, dataUri('jpeg', jpeg)),
      asErrorCell,
    );
  await pMap(files, add, { concurrency: THUMBNAILS_AT_ONCE });
  return thumbnails;
}
