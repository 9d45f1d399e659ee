import { join } from 'node:path';
import { expect, test } from 'vitest';
import { train } from '../../layers/index.js';
import { folderOf, tally } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

test('a table with a row for each label is refused until the user says how to read it', async () => {
  const rows = 'path,label\n1.png,a\n1.png,b\n2.png,a\n2.png,b\n3.png,a\n3.png,b\n4.png,a\n';
  const table = join(folderOf('{1,2,3,4}.png', { 'a.csv': rows }), 'a.csv');
  await expect(tally(table)).rejects.toThrow(/3 images on several rows.*--multi-label.*--no-multi-label/);
  expect(await tally(table, { multiLabel: false })).toBe('a:4 b:3');
});

test('--split-column is refused where there is no table', async () => {
  await expect(tally(folderOf('{a,b}/{1,2}.png'), { splitColumn: 'fold' })).rejects.toThrow(
    '--split-column needs a table',
  );
});

test('--group-pattern is refused for features that have no paths', async () => {
  const data = join(scratchFolder({ 'a.csv': 'x1,x2,label\n1,2,a\n2,2,a\n3,1,b\n4,1,b\n' }), 'a.csv');
  await expect(train({ data, groupPattern: 'p(\\d+)', out: scratchFolder() })).rejects.toThrow(
    '--group-pattern needs a column of paths',
  );
});
