import { join } from 'node:path';
import { expect } from 'vitest';
import { writeImageTable } from '../../layers/api/image-table.js';
import { parseRequest } from '../../layers/contracts/requests.js';
import type { Dataset } from '../../layers/datasets/dataset.js';
import { labelled } from '../../layers/datasets/given-split.js';
import { findImages } from '../../layers/datasets/source.js';
import { discover } from '../../layers/planning/discover.js';
import { scratchFolder } from './scratch.js';

/** The paths in a list with spaces between them, in which `{a,b}` stands for each. */
export function expanded(paths: string): string[] {
  return paths.split(' ').flatMap((path) => {
    const [, before, choices, after] = /^(.*?)\{(.*?)\}(.*)$/.exec(path) ?? [];
    return choices === undefined ? [path] : choices.split(',').flatMap((choice) => expanded(before + choice + after));
  });
}

/** A folder from such paths, and from tables by name. */
export function folderOf(paths: string, tables: Record<string, string | Uint8Array> = {}) {
  return scratchFolder({ ...Object.fromEntries(expanded(paths).map((path) => [path, 'x'])), ...tables });
}

/** All that training takes from the data. */
export async function rowsToTrainOn(options: object) {
  const { files } = (await discover(parseRequest('train', options))) as Dataset;
  return files.map(({ origin, size, label, labels, side, subject }) => ({
    origin,
    size,
    label,
    labels,
    side,
    subject,
  }));
}

/** Checks that the table from `graft images --table` gives the rows that the data give, and returns its path. */
export async function expectSameFromTable(data: string, options = {}) {
  const table = join(scratchFolder(), 'table.csv');
  await writeImageTable({ data, table, ...options });
  expect(await rowsToTrainOn({ data: table })).toEqual(await rowsToTrainOn({ data, ...options }));
  return table;
}

/** Every layout that a test reads is also checked through its table. */
export async function find(data: string, selection = {}, sourceOptions = {}) {
  const found = await findImages(data, { seed: 1, ...selection }, { labels: 'required', ...sourceOptions });
  if (Object.keys(sourceOptions).length === 0) await expectSameFromTable(data, { seed: 1, ...selection });
  return labelled(found, 'image');
}

/** As in "a:2 a/test:1": each label, with "/test" for the test split, and how many images it has. */
export async function tally(data: string, selection = {}, sourceOptions = {}) {
  const names = (await find(data, selection, sourceOptions)).files.map(
    ({ label, side }) => label + (side === 'test' ? '/test' : ''),
  );
  return [...new Set(names)]
    .sort()
    .map((name) => `${name}:${names.filter((each) => each === name).length}`)
    .join(' ');
}

export const SPLIT = 'a:2 a/test:1 b:2 b/test:1';
