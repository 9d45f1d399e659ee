/** Releases with no log kept the decisions, and what undo brings back, in `labels.csv` itself. */

import * as z from 'zod';
import { compareText, groupBy } from '../collections.js';
import { nameOf } from '../datasets/paths.js';
import { parseJson } from '../json.js';
import { isSameSet } from '../run/label-table.js';
import { LABELS_FILE } from '../run/run.js';
import { counted } from '../wording.js';
import type { LogEntry, LoggedDecision } from './decision-log.js';
import type { Sheet } from './manifest.js';
import { deriveId, type KnownRows, type PlacedRow, UNKNOWN_EXPORT } from './sheet-edits.js';

const earlierCell = z.array(z.object({ labels: z.array(z.string()).optional(), step: z.int().min(0) })).catch([]);

interface FormerDecision {
  readonly row: PlacedRow;
  readonly labels?: readonly string[];
  /** 0 for a label that was typed in a spreadsheet. */
  readonly step: number;
}

/** The log that says what the file does. Two copies of a file give the same ids, so that they can be merged. */
export function migrateManifest(
  store: KnownRows,
  rows: readonly PlacedRow[],
  { userColumns }: Sheet,
): { entries: LogEntry[]; notices: string[] } {
  const time = store.history.now();
  const entries: LogEntry[] = [];
  const earlierActions = new Map<PlacedRow, string[]>();
  const steps = [...groupBy(rows.flatMap(listDecisions), ({ step }) => step)].sort(([a], [b]) => a - b);
  for (const [step, made] of steps) {
    const content = made.map(({ row, labels }) => JSON.stringify([nameOf(row.image.origin), row.image.digest, labels]));
    const id = deriveId(step, content.sort(compareText));
    const decisions = made.map(({ row, labels }): LoggedDecision => {
      const replaces = earlierActions.get(row) ?? [];
      earlierActions.set(row, [...replaces, id]);
      const image = { ...store.listImage(row.id), isTest: row.image.isTest };
      return { image, labels: labels ?? null, way: 'chosen', replaces };
    });
    entries.push({ type: 'decide', id, time, export: step === 0 ? UNKNOWN_EXPORT : undefined, decisions });
  }
  for (const row of rows)
    for (const column of userColumns.filter((name) => row.text(name))) {
      const image = store.listImage(row.id);
      const value = row.text(column) as string;
      entries.push({ type: 'cell', id: deriveId(image.key, column, value), time, image, column, value });
    }
  // The file cannot say whether a person changed the split, or a later training did.
  const { length } = rows.filter(({ id, image }) => store.rows[id].original && image.isTest !== store.rows[id].isTest);
  const notice = `${LABELS_FILE} gave ${counted(length, 'image')} another split than the run does, and the run's is used. To change it, edit the file again.`;
  return { entries, notices: length > 0 ? [notice] : [] };
}

/** The oldest first. */
function listDecisions(row: PlacedRow): FormerDecision[] {
  const labels = row.labels();
  if (!row.text('decision') && isSameSet(labels, row.image.original)) return [];
  const step = Number.parseInt(row.text('step') ?? '', 10) || 0;
  const earlier = earlierCell.parse(parseJson(row.text('earlier'))).filter((each) => each.step < step);
  return [...earlier.toReversed(), { labels, step }].map((decision) => ({ ...decision, row }));
}
