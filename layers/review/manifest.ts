import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import { DECISION_KINDS, type DecisionKind, type FileProblem } from '../contracts/review.js';
import { digestIn } from '../datasets/manifests/file-digests.js';
import { isForeign } from '../datasets/manifests/path-index.js';
import { rowError } from '../datasets/tables/table.js';
import { InputError } from '../errors.js';
import { isSameSet, type LabelRow, readLabelRows } from '../run/label-table.js';
import { openParent, readLocation, stampOf } from '../storage/locations.js';
import { csvLine } from '../writers/csv.js';

export interface Decision {
  readonly kind: DecisionKind;
  /** Absent when the image is left out. */
  readonly labels?: readonly string[];
  /** The number of the user's action, from 1. Decisions that were made together share one. */
  readonly step: number;
  /** The decision that this one replaced, which an undo brings back. */
  readonly earlier?: Decision;
}

const HEADER_BYTES = 4096;

const earlierCell = z.array(
  z.object({ kind: z.enum(DECISION_KINDS), labels: z.array(z.string()).optional(), step: z.int().min(0) }),
);

export interface ManifestRow {
  readonly origin: string;
  readonly isTest: boolean;
  readonly group?: string;
  /** The labels in the run. Absent for an image that was not in it. */
  readonly original?: readonly string[];
  readonly decision?: Decision;
  /** A hash of the file's content, which the labels apply to. */
  readonly digest?: string;
  /** The result of the last check of the file. It is not saved. */
  readonly problem?: FileProblem;
  /** What the user has typed in columns of their own, by column. */
  readonly userCells?: ReadonlyMap<string, string>;
}

export function currentLabels({ original, decision }: ManifestRow): readonly string[] | undefined {
  return decision ? decision.labels : original;
}

/** `labels.csv`, a review's only record: a manifest that `train` can read, with extra columns for the decisions. */
export class Manifest {
  readonly labelColumn: string;
  private readonly ownColumns: readonly string[];
  private userColumns: readonly string[] = [];
  private hasGroups: boolean = false;
  /** The file's size and time when it was last read or written. */
  private stamp?: string;
  // Caches each row's CSV line. A changed row is a new object, so only those few are formatted again.
  private lines: WeakMap<ManifestRow, string> = new WeakMap();

  constructor(
    readonly location: string,
    readonly isMultiLabel: boolean,
    private readonly encoding?: string,
  ) {
    this.labelColumn = isMultiLabel ? 'labels' : 'label';
    this.ownColumns = [
      'origin',
      this.labelColumn,
      'split',
      'group',
      'original',
      'decision',
      'step',
      'digest',
      'earlier',
    ];
  }

  /** Makes the next `readIfChanged` read the file. */
  forget(): void {
    this.stamp = undefined;
  }

  /** Gives the rows to `take`, if the file has changed since it was last read or written. */
  async readIfChanged(take: (rows: readonly ManifestRow[]) => Promise<void>): Promise<void> {
    const stamp = await stampOf(this.location);
    if (stamp === undefined || stamp === this.stamp) return;
    const rows = (await readLabelRows(this.location, this.isMultiLabel, this.encoding)) ?? [];
    const columns = rows[0]?.table.columns ?? (await readColumnNames(this.location));
    const isOwn = ['origin', this.labelColumn, 'split', 'original', 'decision'].every((name) => columns.includes(name));
    if (!isOwn)
      throw new InputError(
        `${this.location} is not from a review of this run, and would be replaced. Move it, or choose another --out.`,
      );
    this.userColumns = columns.filter((name) => !this.ownColumns.includes(name));
    this.lines = new WeakMap();
    await take(rows.map((row) => this.parse(row)));
    this.stamp = stamp;
  }

  async write(rows: readonly ManifestRow[]): Promise<void> {
    const hasGroups = rows.some(({ group }) => group !== undefined);
    if (hasGroups !== this.hasGroups) this.lines = new WeakMap();
    this.hasGroups = hasGroups;
    const header = [...this.ownColumns.filter((name) => hasGroups || name !== 'group'), ...this.userColumns];
    const { store, key } = openParent(this.location);
    await store.write(key, csvLine(header) + rows.map((row) => this.lineOf(row)).join(''));
    this.stamp = await stampOf(this.location);
  }

  private lineOf(row: ManifestRow): string {
    const known = this.lines.get(row);
    if (known !== undefined) return known;
    const { origin, isTest, group, original, decision, digest, userCells } = row;
    const cellOf = (labels?: readonly string[]): string | undefined =>
      labels && (this.isMultiLabel ? JSON.stringify(labels) : labels[0]);
    const place = [isTest ? 'test' : 'train', ...(this.hasGroups ? [group] : [])];
    const line = csvLine([
      origin,
      cellOf(currentLabels(row)),
      ...place,
      cellOf(original),
      decision?.kind,
      decision?.step,
      digest,
      decision?.earlier && JSON.stringify(historyOf(decision.earlier)),
      ...this.userColumns.map((name) => userCells?.get(name)),
    ]);
    this.lines.set(row, line);
    return line;
  }

  // A label that was edited in a spreadsheet counts as a decision too.
  private parse({ table, row, text, labels: labelsIn }: LabelRow): ManifestRow {
    const [path, labels, original] = [text('origin'), labelsIn(this.labelColumn), labelsIn('original')];
    if (path === '') throw rowError(table, row, `"origin" is empty. Give the image's path, or remove the row.`);
    const origin = isForeign(path) ? path : resolve(dirname(this.location), path);
    const stated = DECISION_KINDS.find((kind) => kind === text('decision'));
    const isDecided = stated !== undefined || !isSameSet(labels, original);
    const isConfirmed = !original && labels && (stated === 'kept' || stated === 'relabelled');
    const decision = {
      kind: isConfirmed ? stated : kindOf(labels, original),
      labels,
      step: Number.parseInt(text('step'), 10) || 0,
      earlier: earlierIn(text('earlier')),
    };
    const typed = this.userColumns.filter((name) => text(name) !== '');
    return {
      origin,
      isTest: text('split') === 'test',
      group: text('group') || undefined,
      original,
      decision: isDecided ? decision : undefined,
      digest: digestIn(text('digest')),
      userCells: typed.length > 0 ? new Map(typed.map((name) => [name, text(name)])) : undefined,
    };
  }
}

/** The rows of a review's manifest, for a reader that does not change it. Empty if there is none. */
export async function readManifest(location: string, encoding?: string): Promise<readonly ManifestRow[]> {
  if (!(await stampOf(location))) return [];
  let rows: readonly ManifestRow[] = [];
  await new Manifest(location, await hasLabelSetColumn(location), encoding).readIfChanged(async (read) => {
    rows = read;
  });
  return rows;
}

/** The column names at the start of a file, in whatever form a spreadsheet has saved it. */
export async function readColumnNames(location: string): Promise<string[]> {
  const start = Buffer.from(await readLocation(location, { length: HEADER_BYTES })).toString();
  return (
    start
      .replaceAll('\0', '')
      .split(/[\r\n]/)[0]
      .match(/\w+/g) ?? []
  );
}

export async function hasLabelSetColumn(location: string): Promise<boolean> {
  return !(await readColumnNames(location)).includes('label');
}

/** A decision and those that it replaced, the latest first. */
function historyOf({ earlier, ...decision }: Decision): Decision[] {
  return [decision, ...(earlier ? historyOf(earlier) : [])];
}

// A damaged cell is ignored, which loses only the undo history.
function earlierIn(cell: string): Decision | undefined {
  try {
    const history = cell === '' ? [] : earlierCell.parse(JSON.parse(cell));
    return history.reduceRight<Decision | undefined>((earlier, decision) => ({ ...decision, earlier }), undefined);
  } catch {
    return undefined;
  }
}

export function kindOf(labels?: readonly string[], before?: readonly string[]): DecisionKind {
  if (!labels) return 'left out';
  if (!before) return 'added';
  return isSameSet(labels, before) ? 'kept' : 'relabelled';
}
