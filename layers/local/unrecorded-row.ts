import type { FoundFile } from '../datasets/dataset.js';
import { startsWith } from './journal.js';
import type { WatchFormat } from './watch-format.js';
import type { WatchedRow, WatchModel } from './watch-model.js';

const ANY_TIME = '0000-00-00T00:00:00.000Z';
const VERSION_ID = /^[0-9a-f]{16}$/;

/** Whether the end of a watch's output is the row, or the start of the row, that it wrote for one of these files. */
export async function isOwnRow(
  tail: Buffer,
  files: readonly FoundFile[],
  model: WatchModel,
  format: WatchFormat,
): Promise<boolean> {
  const text = tail.toString();
  for (const file of files) {
    const prefix = format.prefixOf(file.origin);
    if (startsWith(prefix, tail)) return true;
    if (!text.startsWith(prefix)) continue;
    // The row of a version that is no longer live cannot be made again, so it is known by its last two cells.
    const { modelVersion, predictedAt } = format.parseLine(text) ?? {};
    const isStamped = VERSION_ID.test(String(modelVersion)) && zeroDigits(String(predictedAt)) === ANY_TIME;
    if (isStamped && modelVersion !== model.id) return true;
    for await (const { outcome } of model.classifier.classifyAll([file]))
      if (isStartOfRow(tail, model.makeRow(file, outcome), format)) return true;
  }
  return false;
}

function isStartOfRow(tail: Buffer, row: WatchedRow, { lineOf }: WatchFormat): boolean {
  // Earlier releases wrote neither of these.
  const { modelVersion, predictedAt, ...unstamped } = row;
  if (startsWith(lineOf(unstamped), tail)) return true;
  const timeless: WatchedRow = { ...row, predictedAt: ANY_TIME };
  const line = lineOf(timeless);
  const timeAt = Buffer.from(line).lastIndexOf(ANY_TIME);
  if (timeAt < 0) return false;
  const masked = Buffer.from(tail);
  const time = masked.subarray(timeAt, timeAt + ANY_TIME.length);
  time.set(Buffer.from(zeroDigits(time.toString('latin1')), 'latin1'));
  return startsWith(line, masked);
}

function zeroDigits(text: string): string {
  return text.replace(/\d/g, '0');
}
