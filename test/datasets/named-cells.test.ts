import { expect, test } from 'vitest';
import { cellNamer } from '../../layers/datasets/tables/named-cells.js';

test.each([3, 500])('the cells of %i columns read, list and spread as an object does', (width) => {
  const names = ['twice', '__proto__', ...Array.from({ length: width }, (_, at) => `f${at}`), 'twice'];
  const cells = cellNamer(names)(names.map((_, at) => at));
  expect([cells.f2, cells.twice, cells.absent]).toEqual([4, width + 2, undefined]);
  expect(Object.keys(cells)).toEqual(names.slice(0, -1));
  expect(Object.values({ ...cells }).slice(0, 3)).toEqual([width + 2, 1, 2]);
  expect(['f0' in cells, 'absent' in cells]).toEqual([true, false]);
});
