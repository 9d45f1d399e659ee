import type { Listener } from '../contracts/events.js';
import type { FoundFile, ListedFile, SkippedFile } from '../datasets/dataset.js';
import type { Observation } from '../drift/observation.js';
import { infer } from '../features/inference.js';
import { readExifDate } from '../images/exif-date.js';
import type { Classifier } from '../models/classifier.js';
import { type DatedImage, findPathDate } from './dates.js';

type Observed = { readonly observation: Observation; readonly exif?: string; readonly error?: undefined };

/** Reads each file once, and keeps only its observation and dates. The classifier's model must have a reference. */
export async function observeFiles(
  classifier: Classifier,
  files: readonly (FoundFile & Pick<ListedFile, 'modified'>)[],
  notify: Listener,
): Promise<{ readonly images: DatedImage[]; readonly skipped: SkippedFile[] }> {
  const run = async (bytes: Uint8Array): Promise<Observed | { readonly error: string }> => {
    // The bytes may be moved to a worker.
    const exif = readExifDate(bytes);
    const result = await classifier.classify(bytes);
    return result.error === undefined ? { observation: result.observe() as Observation, exif } : result;
  };
  const images: DatedImage[] = [];
  const skipped: SkippedFile[] = [];
  for await (const { file, outcome } of infer({ capacity: classifier.capacity, run }, files)) {
    const { origin, subject, modified } = file;
    if (outcome.error !== undefined) skipped.push({ origin, reason: outcome.error });
    else {
      const changed = modified === undefined ? undefined : new Date(modified).toISOString().slice(0, 10);
      const dates = { paths: findPathDate(origin), exif: outcome.exif, 'file-times': changed };
      images.push({ file, observation: { ...outcome.observation, group: subject }, dates });
    }
    notify({ type: 'progress', stage: 'Predicting', done: images.length + skipped.length, total: files.length });
  }
  return { images, skipped };
}
