import { InputError } from '../errors.js';
import { digestOf } from '../storage/digest.js';
import { grouped, quoted } from '../wording.js';
import type { Bounds, Selection } from './options.js';

/** Applies `--sample` by a hash of the name: no file is read, and a larger sample contains every smaller one. */
export function isSampled(name: string, { sample, seed }: Selection): boolean {
  return (
    sample === undefined ||
    Number.parseInt(digestOf(`sample ${seed} ${name.normalize()}`).slice(0, 12), 16) / 2 ** 48 < sample
  );
}

/** Whether `--where` lets a column have this value. */
export function allows({ where = {} }: Selection, column: string, value: string): boolean {
  return !Object.hasOwn(where, column) || [where[column]].flat().some((wanted) => wanted.normalize() === value);
}

export class NoSuchColumnError extends InputError {}

export function noSuchColumn(data: string, column: string, option: string, columns: readonly string[]): InputError {
  const known =
    columns.length > 0 ? `Its columns are ${quoted(columns)}` : `Columns come from folders named like ${column}=value`;
  return new NoSuchColumnError(`${data} has no column "${column}" for ${option}. ${known}.`);
}

/** The error for data of which the selection leaves nothing. */
export function nothingSelected(data: string, noun: string, { where = {}, sample }: Selection): InputError {
  const filters = [
    ...Object.entries(where).map(([column, values]) => `--where ${column}=${[values].flat().join(',')}`),
    ...(sample === undefined ? [] : [`--sample ${sample}`]),
  ];
  if (filters.length > 0) return new InputError(`${data} has no ${noun} that pass ${filters.join(' ')}. Select more.`);
  return new InputError(`${data} has no ${noun}. Add some, or name other data.`);
}

export class TooManyFilesError extends InputError {}

export function requireFileLimit(files: number, location: string, { maxFiles = Infinity }: Bounds): void {
  if (files <= maxFiles) return;
  throw new TooManyFilesError(
    `${location} has over ${grouped(maxFiles)} files, the limit for one run. Divide the data with --where or by folder.`,
  );
}
