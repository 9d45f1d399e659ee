/** `labels.csv`: a review's export, which `train` reads, and which people may edit. */

import { dirname, resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import { digestIn } from '../datasets/manifests/file-digests.js';
import { isForeign } from '../datasets/manifests/path-index.js';
import { findColumn, rowError } from '../datasets/tables/table.js';
import { InputError } from '../errors.js';
import { type LabelRow, readLabelRows } from '../run/label-table.js';
import { openParent, readLocation, stampOf } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import { csvLine } from '../writers/csv.js';
import { currentLabels, type ListedRow, type ManifestRow } from './rows.js';

/** In a multi-label review, the file calls the second one `labels`. */
export const OWN_COLUMNS = ['origin', 'label', 'split', 'group', 'original', 'decision', 'step', 'digest'] as const;
export type OwnColumn = (typeof OWN_COLUMNS)[number];

const EXPORT_COLUMN = 'export';
const CHECKSUM_LENGTH = 5;
const EXPORT_CELL = /^v([\da-z]{40})((?:_[\da-f]+)*)_(\d+)$/;
const HEADER_BYTES = 4096;

/** What a row's `export` cell says that the row held when it was written. It moves with the row, however that is sorted. */
export interface Exported {
  /** How many entries the log had. */
  readonly number: number;
  readonly basis: readonly string[];
  held(column: OwnColumn, text: string): boolean;
}

export interface SheetRow {
  readonly image: ListedRow;
  readonly source: LabelRow;
  readonly exported?: Exported;
  /** Undefined if the file lacks the column. */
  text(column: string): string | undefined;
  labels(): readonly string[] | undefined;
}

export interface Sheet {
  readonly rows: readonly SheetRow[];
  readonly userColumns: readonly string[];
  /** Whether it has the columns that a release with no log wrote. */
  readonly isFormer: boolean;
  readonly stamp: string;
}

export class Manifest {
  readonly labelColumn: string;
  readonly folder: Store;
  private userColumns: readonly string[] = [];
  /** The file's size and time when it was last taken in or written. */
  private stamp?: string;
  private header: string = '';
  // A changed row is a new object, so only those few are formatted again.
  private lines: WeakMap<ManifestRow, string> = new WeakMap();

  constructor(
    readonly location: string,
    readonly isMultiLabel: boolean,
    private readonly encoding?: string,
  ) {
    this.labelColumn = isMultiLabel ? 'labels' : 'label';
    this.folder = openParent(location).store;
  }

  get exists(): boolean {
    return this.stamp !== undefined;
  }

  formatLabels(labels?: readonly string[]): string {
    if (!labels) return '';
    return this.isMultiLabel ? JSON.stringify(labels) : labels[0];
  }

  /** Undefined unless something else has written the file since `markTaken` or `write`. */
  async readIfChanged(): Promise<Sheet | undefined> {
    const stamp = await stampOf(this.location);
    if (stamp === undefined) this.stamp = undefined;
    if (stamp === undefined || stamp === this.stamp) return undefined;
    const rows = (await readLabelRows(this.location, this.isMultiLabel, this.encoding)) ?? [];
    const columns = rows[0]?.table.columns ?? (await readColumnNames(this.location));
    const find = (name: string): string | undefined =>
      findColumn({ columns }, [name === 'label' ? this.labelColumn : name]);
    const names = new Map([...OWN_COLUMNS, EXPORT_COLUMN, 'earlier'].map((name) => [name, find(name)]));
    const hasOtherTask = !find('label') && findColumn({ columns }, ['label', 'labels']);
    if (hasOtherTask || !(find('origin') ?? find('digest'))) throw this.refuse();
    const userColumns = columns.filter((name) => ![...names.values()].includes(name));
    const isFormer = !find(EXPORT_COLUMN) && ['label', 'split', 'original', 'decision'].every(find);
    for (const name of userColumns) names.set(name, name);
    const filled = rows.filter((row) => columns.some((name) => row.text(name) !== ''));
    return { rows: filled.map((row) => this.parse(row, names)), userColumns, isFormer, stamp };
  }

  markTaken({ stamp, userColumns }: Sheet): void {
    this.stamp = stamp;
    this.userColumns = userColumns;
  }

  refuse(): InputError {
    return new InputError(
      `${this.location} is not from a review of this run, or has lost its "origin" column, and would be replaced. Move it, or choose another --out.`,
    );
  }

  /** Writes nothing, and returns false, if the file has changes that have not been taken in. */
  async write(rows: readonly ManifestRow[], number: number): Promise<boolean> {
    const hasGroups = rows.some(({ group }) => group !== undefined);
    const own = OWN_COLUMNS.filter((name) => hasGroups || name !== 'group');
    const typed = rows.flatMap(({ cells }) => [...(cells?.keys() ?? [])]);
    const others = [...new Set([...this.userColumns, ...typed])].filter((name) => name !== 'split' && name !== 'group');
    const names = own.map((name) => (name === 'label' ? this.labelColumn : name));
    const header = csvLine([...names, ...others, EXPORT_COLUMN]);
    if (header !== this.header) this.lines = new WeakMap();
    this.header = header;
    const text = header + rows.map((row) => `${this.formatRow(row, own, others)}_${number}\n`).join('');
    if ((await stampOf(this.location)) !== this.stamp) return false;
    await this.folder.write(openParent(this.location).key, text);
    this.stamp = await stampOf(this.location);
    return true;
  }

  listCells(row: ManifestRow): Record<OwnColumn, string> {
    const { origin, isTest, group = '', original, decision, digest = '' } = row;
    return {
      origin,
      label: this.formatLabels(currentLabels(row)),
      split: isTest ? 'test' : 'train',
      group,
      original: this.formatLabels(original),
      decision: decision?.sides ? 'unsettled' : (decision?.kind ?? ''),
      step: String(decision?.step ?? ''),
      digest,
    };
  }

  private formatRow(row: ManifestRow, own: readonly OwnColumn[], others: readonly string[]): string {
    const known = this.lines.get(row);
    if (known !== undefined) return known;
    const cells = this.listCells(row);
    const checksums = OWN_COLUMNS.map((name) => computeChecksum(cells[name])).join('');
    const line = csvLine([
      ...own.map((name) => cells[name]),
      ...others.map((name) => row.cells?.get(name)),
      [`v${checksums}`, ...(row.basis ?? [])].join('_'),
    ]).trimEnd();
    this.lines.set(row, line);
    return line;
  }

  private parse(source: LabelRow, names: ReadonlyMap<string, string | undefined>): SheetRow {
    const text = (column: string): string | undefined => names.get(column) && source.text(names.get(column) as string);
    const path = text('origin') ?? '';
    const stated = parseExportCell(text(EXPORT_COLUMN));
    // A row whose path was changed may be a copy of another's, so its other cells say nothing of this image.
    const isRepointed = path !== '' && stated?.held('origin', path) === false;
    const digest = isRepointed ? undefined : digestIn(text('digest') ?? '');
    if (path === '' && !digest)
      throw rowError(source.table, source.row, `"origin" is empty. Give the image's path, or remove the row.`);
    const image = {
      origin: path === '' || isForeign(path) ? path : resolve(dirname(this.location), path),
      isTest: text('split')?.toLowerCase() === 'test',
      group: text('group') || undefined,
      original: isRepointed ? undefined : source.labels(names.get('original') ?? 'original'),
      digest,
    };
    const labels = (): readonly string[] | undefined => source.labels(names.get('label') ?? this.labelColumn);
    return { image, source, text, labels, exported: isRepointed ? undefined : stated };
  }
}

function computeChecksum(text: string): string {
  return (crc32(text.trim().normalize()) % 36 ** CHECKSUM_LENGTH).toString(36).padStart(CHECKSUM_LENGTH, '0');
}

function parseExportCell(cell: string = ''): Exported | undefined {
  const match = EXPORT_CELL.exec(cell);
  if (!match) return undefined;
  const [, checksums, basis, number] = match;
  return {
    number: Number(number),
    basis: basis.split('_').slice(1),
    held: (column: OwnColumn, text: string): boolean =>
      checksums.startsWith(computeChecksum(text), OWN_COLUMNS.indexOf(column) * CHECKSUM_LENGTH),
  };
}

/** The column names at the start of a file, in whatever form a spreadsheet has saved it. */
export async function readColumnNames(location: string): Promise<string[]> {
  const start = Buffer.from(await readLocation(location, { length: HEADER_BYTES })).toString();
  const [header] = start.replaceAll('\0', '').split(/[\r\n]/);
  return header.match(/\w+/g) ?? [];
}

export async function hasLabelSetColumn(location: string): Promise<boolean> {
  return !(await readColumnNames(location)).includes('label');
}
