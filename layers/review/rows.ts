import type { DecisionKind, FileProblem, Side } from '../contracts/review.js';
import { isSameSet } from '../run/label-table.js';
import { LABELS_FILE } from '../run/run.js';
import type { History, PastDecision } from './history.js';

/** An image of a review, before any decision. */
export interface ListedRow {
  readonly origin: string;
  readonly isTest: boolean;
  readonly group?: string;
  /** The labels in the user's own data. Absent for an image that is not in them. */
  readonly original?: readonly string[];
  /** A hash of the file's content, which the labels apply to. */
  readonly digest?: string;
  /** The result of the last check of the file. */
  readonly problem?: FileProblem;
  /** Set if the data of the live version no longer have the image. Its decisions wait in the log. */
  readonly isGone?: boolean;
  /** Its key in the log, once it has one. */
  readonly key?: string;
}

export interface Decision {
  readonly kind: DecisionKind;
  /** Absent when the image is left out, or unsettled. */
  readonly labels?: readonly string[];
  readonly step: number;
  /** Set while the image is unsettled. */
  readonly sides?: readonly Side[];
  /** Whether the image was a training image then, and a later version made it a test image. */
  readonly wasInTraining?: boolean;
}

/** An image with all that the log says of it. */
export interface ManifestRow extends ListedRow {
  readonly decision?: Decision;
  /** What the user has typed in labels.csv apart from labels, by column. */
  readonly cells?: ReadonlyMap<string, string>;
  /** The ids of the log's entries that stand. */
  readonly basis?: readonly string[];
}

export function currentLabels({ original, decision }: ManifestRow): readonly string[] | undefined {
  return decision ? decision.labels : original;
}

export function deriveRow(row: ListedRow, history: History): ManifestRow {
  if (row.key === undefined) return row;
  const standing = history.listStanding(row.key);
  const edits = [...history.listCells(row.key).values()];
  const cells = new Map(edits.map(({ column, value }) => [column, value]));
  return {
    ...row,
    isTest: cells.has('split') ? cells.get('split') === 'test' : row.isTest,
    group: (cells.get('group') ?? row.group) || undefined,
    decision: standing.length > 0 ? deriveDecision(row, standing, history) : undefined,
    cells: cells.size > 0 ? cells : undefined,
    basis: [...standing.map(({ action }) => action.id), ...edits.map(({ id }) => id)],
  };
}

function deriveDecision(row: ListedRow, standing: readonly PastDecision[], history: History): Decision {
  const { step, image, replaces, labels: given } = standing[standing.length - 1];
  const labels = given ?? undefined;
  if (standing.some((other) => !isSameSet(other.labels ?? undefined, labels)))
    return { kind: 'left out', step, sides: standing.map(describeSide) };
  const earlier = history.listKept(row.key).findLast(({ action }) => replaces.includes(action.id));
  const kind = kindOf(labels, row.original ?? earlier?.labels ?? undefined);
  return { kind, labels, step, wasInTraining: row.isTest && !image.isTest };
}

function describeSide({ labels, action }: PastDecision): Side {
  const here = action.export === undefined ? 'in the page' : `in ${LABELS_FILE}`;
  return { labels, time: action.time, source: action.from ? `in the review at ${action.from}` : here };
}

function kindOf(labels?: readonly string[], before?: readonly string[]): DecisionKind {
  if (!labels) return 'left out';
  if (!before) return 'added';
  return isSameSet(labels, before) ? 'kept' : 'relabelled';
}
