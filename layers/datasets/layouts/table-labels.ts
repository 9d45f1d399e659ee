import { groupBy } from '../../collections.js';
import { InputError } from '../../errors.js';
import type { ListedFile } from '../dataset.js';
import { hasLabelSets } from '../label-sets.js';
import type { LabelOptions } from '../options.js';
import { nameOf } from '../paths.js';
import { labelRuleOf, type WithRawLabels } from '../raw-labels.js';
import type { SplitName, TableReading } from '../reading.js';
import type { Table } from '../tables/table.js';

/** A table in a folder that names that folder's images. */
export interface InnerTable {
  readonly key: string;
  readonly split?: SplitName;
  /** A file for each row. One that is missing has size 0. */
  readonly files: readonly ListedFile[];
  /**
   * `named` when the table's or the column's name says "labels", and `guessed` when no other column is left.
   */
  readonly labels: 'named' | 'guessed' | 'none';
  readonly columns: string;
  readonly table: Table;
  readonly reading: TableReading;
  /** Why it gives no labels, if it has columns that might. */
  readonly refusal?: InputError;
}

/** A table that seems to hold labels, and cannot be read. */
export interface BrokenTable {
  readonly key: string;
  readonly refusal: InputError;
}

/** A table whose rows have been read, before it is known whether they are classes or sets of labels. */
export interface RawTable extends InnerTable {
  readonly files: readonly (ListedFile & WithRawLabels)[];
  readonly notClasses?: InputError;
}

/** Turns raw labels into labels. Tables with the same label columns, such as train.csv and test.csv, share one rule. */
export function labelTablesBySchema(
  rawTables: readonly RawTable[],
  options: LabelOptions,
): { tables: InnerTable[]; broken: BrokenTable[] } {
  const bySchema = [...groupBy(rawTables, schemaOf).values()];
  const outcomes = bySchema.map((siblings) => withLabelRule(siblings, options));
  const sets = outcomes.flatMap((outcome) => (outcome instanceof InputError ? [] : outcome.filter(hasSets)));
  const tables: InnerTable[] = [];
  const broken: BrokenTable[] = [];
  for (const [at, siblings] of bySchema.entries()) {
    const outcome = asSameLabelSets(siblings, sets, options) ?? outcomes[at];
    if (!(outcome instanceof InputError)) tables.push(...outcome);
    else if (siblings.some(isAttributeTable)) tables.push(...siblings.map((table) => asList(table, outcome)));
    else broken.push(...siblings.map(({ key }) => ({ key, refusal: outcome })));
  }
  const order = rawTables.map(({ key }) => key);
  return { tables: tables.sort((a, b) => order.indexOf(a.key) - order.indexOf(b.key)), broken };
}

export function hasSets({ files }: InnerTable): boolean {
  return hasLabelSets(files);
}

/** The table without its labels, so that only its split and its ids are used. */
export function asList(table: InnerTable, refusal?: InputError): InnerTable {
  const files = table.files.map(({ label, labels, rawLabels, ...file }: ListedFile & WithRawLabels) => file);
  return { ...table, files, labels: 'none', reading: { ...table.reading, labelColumns: undefined }, refusal };
}

// Roboflow omits a class's column from a split that has no image of it, so its tables match by name.
function schemaOf({ key, reading: { labelColumns = [] } }: RawTable): string {
  return labelColumns.length > 1 && nameOf(key) === '_classes.csv' ? nameOf(key) : [...labelColumns].sort().join('\0');
}

function isAttributeTable({ notClasses, files }: RawTable): boolean {
  return notClasses !== undefined && files.some(({ ids }) => ids !== undefined);
}

function withLabelRule(siblings: readonly RawTable[], options: LabelOptions): InnerTable[] | InputError {
  const notClasses = siblings.find((table) => table.notClasses)?.notClasses;
  const rows = siblings.flatMap(({ files }) => files);
  try {
    const { apply, findings } = labelRuleOf(siblings[0].table.location, rows, { ...options, notClasses });
    return siblings.map((inner, at) => ({
      ...inner,
      files: inner.files.map(apply),
      table: { ...inner.table, findings: [...inner.table.findings, ...(at === 0 ? findings : [])] },
    }));
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

/** Reads delimited cells as sets of labels, with no flag, if another table gives their images exactly those sets. */
function asSameLabelSets(
  siblings: readonly RawTable[],
  sets: readonly InnerTable[],
  options: LabelOptions,
): InnerTable[] | undefined {
  if (sets.length === 0 || sets.some(({ key }) => key === siblings[0].key)) return undefined;
  const tables = withLabelRule(siblings, { ...options, multiLabel: true });
  if (tables instanceof InputError) return undefined;
  const given = new Map(sets.flatMap(({ files }) => files.map(({ origin, label }) => [origin, label])));
  const shared = tables.flatMap(({ files }) => files).filter(({ origin }) => given.has(origin));
  return shared.length > 0 && shared.every(({ origin, label }) => given.get(origin) === label) ? tables : undefined;
}
