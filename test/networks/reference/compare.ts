import { join } from 'node:path';
import { REFERENCE_MODELS } from '../../../scripts/tensorflow.js';
import { readJsonFile } from '../../support/cli.js';

export const reference = (name: string) => join(REFERENCE_MODELS, name);
export const expectedOf = (file: string) => readJsonFile(reference(`expected-${/-(\d)/.exec(file)?.[1]}.json`));
export const pictureFor = (file: string) => reference(`picture-${/-(\d)/.exec(file)?.[1]}.png`);

const flat = (values: unknown): number[] =>
  typeof values === 'number' ? [values] : Array.from(values as Iterable<unknown>).flatMap(flat);

/** The largest difference, and the same as a share of the largest expected value. Infinite for unequal lengths. */
export function errorOf(actual: unknown, expected: unknown) {
  const [ours, theirs] = [flat(actual), flat(expected)];
  const largest = (values: number[]) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const absolute =
    ours.length === theirs.length ? largest(theirs.map((value, at) => value - ours[at])) : Number.POSITIVE_INFINITY;
  return { absolute, relative: absolute / largest(theirs) };
}
