/** Tells a person's edits of `labels.csv` from what is merely old in it. */

import { compareText } from '../collections.js';
import { nameOf } from '../datasets/paths.js';
import { rowError } from '../datasets/tables/table.js';
import { isSameSet } from '../run/label-table.js';
import { LABELS_FILE } from '../run/run.js';
import { digestOf } from '../storage/digest.js';
import { counted } from '../wording.js';
import type { LogEntry, LoggedImage } from './decision-log.js';
import type { History } from './history.js';
import type { Exported, Manifest, Sheet, SheetRow } from './manifest.js';
import { currentLabels, type ManifestRow } from './rows.js';

type Labels = readonly string[] | undefined;

/** What a file is compared with. */
export interface KnownRows {
  readonly manifest: Manifest;
  readonly history: History;
  readonly rows: readonly ManifestRow[];
  listImage(id: number): LoggedImage;
}

/** A row of the file, with the id of its image. */
export interface PlacedRow extends SheetRow {
  readonly id: number;
}

export const UNKNOWN_EXPORT = -1;
const DERIVED_COLUMNS = ['original', 'decision', 'step', 'digest'] as const;

/** An id that follows from an entry's content, so that two processes which take in one file make the same entries. */
export function deriveId(...content: readonly unknown[]): string {
  return digestOf(JSON.stringify(content)).slice(0, 16);
}

export class SheetEdits {
  readonly entries: LogEntry[] = [];
  readonly notices: string[] = [];
  /** Rows of an unknown export, with a label that their image once had. Each is either old or was changed back. */
  private readonly doubtful: { readonly id: number; readonly labels: Labels }[] = [];
  private readonly refused: Set<string> = new Set();
  private readonly classes: ReadonlySet<string>;
  private readonly time: string;
  /** The latest action that the rows of an unknown export show. */
  private latestShown: number = 0;

  constructor(
    private readonly store: KnownRows,
    rows: readonly PlacedRow[],
    { userColumns }: Sheet,
  ) {
    const { history } = store;
    this.time = history.now();
    this.classes = new Set([...history.usedLabels, ...store.rows.flatMap(({ original = [] }) => original)]);
    for (const row of rows) {
      // A file that came without its log names entries that are not here.
      const exported = row.exported?.basis.every((id) => history.entries.has(id)) ? row.exported : undefined;
      if (exported) this.compareLabels(row, exported);
      else this.compareUnmarkedLabels(row);
      for (const column of ['split', 'group', ...userColumns]) this.compareCell(row, column, exported);
    }
    this.resolveDoubts();
    if (this.entries.length > 0) this.notices.push(`Took ${counted(this.entries.length, 'edit')} from ${LABELS_FILE}.`);
    for (const column of this.refused)
      this.notices.push(`Your edit of "${column}" in ${LABELS_FILE} is not used: Graft fills it in. Edit the label.`);
  }

  private compareLabels(row: PlacedRow, exported: Exported): void {
    const { manifest, history, rows } = this.store;
    const decision = row.text('decision')?.toLowerCase();
    const isStated = (decision === 'kept' || decision === 'left out') && !exported.held('decision', decision);
    const now = manifest.listCells(rows[row.id]);
    for (const column of DERIVED_COLUMNS) {
      const text = row.text(column);
      // A spreadsheet may turn a label or a digest into a number.
      const isEdited = text !== undefined && !exported.held(column, text) && !isSameValue(text, now[column]);
      if (isEdited && !(column === 'decision' && isStated)) this.refused.add(column);
    }
    const text = row.text('label');
    if (text === undefined) return;
    const past = history.images.get(rows[row.id].key ?? '')?.decisions ?? [];
    // A spreadsheet that stays open saves its earlier edits again.
    const saved = past.filter(({ action }) => action.export === exported.number && !action.from);
    if (!isStated && saved.length === 0 && exported.held('label', text)) return;

    const labels = isStated && decision === 'left out' ? undefined : this.readLabels(row);
    const last = saved.at(-1);
    if (last && isSameSet(last.labels ?? undefined, labels)) return;
    const seen = past.filter(({ action }) => exported.basis.includes(action.id));
    const isEdited = isStated || !exported.held('label', manifest.formatLabels(labels));
    const isWithdrawn = last !== undefined && history.listStanding(rows[row.id].key).includes(last);
    if (!isEdited && !isWithdrawn) return;
    // An edit that has gone was either changed back, or is in another copy of the file. Both stand, and the user is asked.
    const replaced = [...seen, ...(isEdited ? saved : [])];
    const replaces = new Set(replaced.flatMap(({ action, replaces }) => [...replaces, action.id]));
    this.decide(row.id, labels, [...replaces], exported.number);
  }

  private compareUnmarkedLabels(row: PlacedRow): void {
    if (row.text('label') === undefined) return;
    const known = this.store.rows[row.id];
    const labels = this.readLabels(row);
    const past = this.store.history.images.get(known.key ?? '')?.decisions ?? [];
    const isSame = (other?: Labels | null): boolean => isSameSet(other ?? undefined, labels);
    const isStated = Boolean(row.text('decision'));
    if (past.length === 0) {
      const isAsListed = isSame(known.original) || (row.image.original !== undefined && isSame(row.image.original));
      if (isStated || !isAsListed) this.decide(row.id, labels);
    } else if (isSame(currentLabels(known))) {
      if (known.decision && !isSame(known.original)) this.latestShown = Math.max(this.latestShown, known.decision.step);
    } else if (isSame(known.original) || past.some((each) => isSame(each.labels))) {
      if (!known.decision?.sides?.some((side) => isSame(side.labels))) this.doubtful.push({ id: row.id, labels });
    } else this.decide(row.id, labels);
  }

  /** A file that lacks several actions, and shows none after them, is an old export. Otherwise the user is asked. */
  private resolveDoubts(): void {
    const { doubtful, store } = this;
    if (doubtful.length === 0) return;
    const findLastStep = (id: number): number =>
      store.history.images.get(store.rows[id].key ?? '')?.decisions.at(-1)?.step ?? 0;
    const steps = new Set(doubtful.map(({ id }) => findLastStep(id)));
    const isOld = steps.size > 1 && [...steps].every((step) => step > this.latestShown);
    const example = nameOf(store.rows[doubtful[0].id].origin);
    this.notices.push(
      `${LABELS_FILE} lacks its "export" column, and has earlier labels for ${counted(doubtful.length, 'image')}, such as ${example}. ${isOld ? 'It seems to be an old copy, so the newer decisions stay.' : 'Settle which labels are right.'}`,
    );
    if (isOld) return;
    for (const { id, labels } of doubtful) {
      // After an undo nothing stands, so the label that the image has now is entered as the other side.
      if (!store.rows[id].decision) this.decide(id, currentLabels(store.rows[id]));
      this.decide(id, labels);
    }
  }

  private compareCell(row: PlacedRow, column: string, exported?: Exported): void {
    const { history, manifest, rows } = this.store;
    const text = row.text(column);
    if (text === undefined) return;
    const known = rows[row.id];
    const isOwn = column === 'split' || column === 'group';
    const now = isOwn ? manifest.listCells(known)[column] : (known.cells?.get(column) ?? '');
    const value = column === 'split' ? text.toLowerCase() : text;
    if (isSameValue(value, now) || (value === '' && !exported)) return;
    const past = history.images.get(known.key ?? '')?.cells.filter((cell) => cell.column === column) ?? [];
    const number = exported?.number ?? UNKNOWN_EXPORT;
    const before =
      past.findLast((cell) => cell.export === number && !cell.from) ??
      past.find(({ id }) => exported?.basis.includes(id));
    const wasExported = isOwn ? exported?.held(column, value) : value === '';
    if (before ? before.value === value : wasExported) return;
    if (column === 'split' && value !== 'train' && value !== 'test')
      throw rowError(row.source.table, row.source.row, `"split" is "${text}". Make it train or test, and save again.`);
    const image = this.store.listImage(row.id);
    const id = deriveId(image.key, number, past.length, column, value);
    this.entries.push({ type: 'cell', id, time: this.time, export: number, image, column, value });
  }

  private readLabels(row: SheetRow): Labels {
    const restore = (label: string): string =>
      this.classes.has(label) ? label : ([...this.classes].find((each) => isSameValue(label, each)) ?? label);
    return row.labels()?.map(restore).sort(compareText);
  }

  private decide(id: number, labels: Labels, replaces: string[] = [], number: number = UNKNOWN_EXPORT): void {
    const image = this.store.listImage(id);
    const count = this.store.history.images.get(image.key)?.decisions.length;
    this.entries.push({
      type: 'decide',
      id: deriveId(image.key, number, count, labels),
      time: this.time,
      export: number,
      decisions: [{ image, labels: labels ?? null, way: 'chosen', replaces }],
    });
  }
}

/** A spreadsheet saves 007 as 7, and true as TRUE. */
function isSameValue(saved: string, written: string): boolean {
  if (saved === written) return true;
  if (/^(true|false)$/i.test(written)) return saved.toLowerCase() === written.toLowerCase();
  return saved !== '' && written !== '' && Number(saved) === Number(written);
}
