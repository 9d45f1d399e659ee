import { join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { partitionOf } from '../../layers/datasets/listing.js';
import { arrayOf } from '../../layers/datasets/tables/arrays.js';
import { decimalMarkOf, parseNumber } from '../../layers/datasets/tables/numbers.js';
import { openTable } from '../../layers/datasets/tables/open-table.js';
import type { Table } from '../../layers/datasets/tables/table.js';
import { InputError } from '../../layers/errors.js';
import { collect } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const SEEDED = { seed: 1, numRuns: 150 };

async function rowsOf(name: string, content: string | Uint8Array) {
  const table = (await openTable(join(scratchFolder({ [name]: content }), name), {})) as Table;
  return (await collect(table.rows())).map(({ cells }) => Object.values(cells));
}

test('any cells come back from any dialect of CSV', async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'ab0é猫,;|"\' \n'), minLength: 1 }).map((text) => `x${text}x`);
  const rows = fc
    .integer({ min: 2, max: 5 })
    .chain((width) => fc.array(fc.array(cell, { minLength: width, maxLength: width }), { minLength: 1 }));
  await fc.assert(
    fc.asyncProperty(
      rows,
      fc.constantFrom(',', ';', '\t'),
      fc.constantFrom('\n', '\r\n'),
      fc.constantFrom('utf8', 'utf16le'),
      async (cells, delimiter, ending, encoding) => {
        const text = stringify([cells[0].map((_, at) => `c${at}`), ...cells], {
          delimiter,
          record_delimiter: ending,
          quoted_match: /\n/,
          bom: true,
        });
        expect(await rowsOf('t.csv', Buffer.from(text, encoding))).toEqual(cells);
      },
    ),
    SEEDED,
  );
});

test('a line ending or a character that straddles two reads stays whole', async () => {
  for (const shift of [0, 1, 2, 3]) {
    const long = 'x'.repeat(2 ** 20 - 12 + shift);
    expect(await rowsOf('t.csv', `a,b\r\n${long},猫\r\n1,2`)).toEqual([
      [long, '猫'],
      ['1', '2'],
    ]);
  }
});

test.each(['t.csv', 't.jsonl', 't.parquet'])('any bytes in %s are read or refused as input', async (name) => {
  const bytes = fc.oneof(
    fc.uint8Array({ maxLength: 80 }),
    fc.string({ unit: fc.constantFrom(...'a1,;"{}:\n\r\t'), maxLength: 60 }),
  );
  await fc.assert(
    fc.asyncProperty(bytes, async (content) => {
      const outcome = await rowsOf(name, content).catch((error) => error);
      expect(Array.isArray(outcome) || outcome instanceof InputError, String(outcome)).toBe(true);
    }),
    SEEDED,
  );
});

test('a number comes back from each way of writing it', () => {
  const locales = fc.constantFrom(['en-US', '.'], ['de-DE', ','], ['fr-FR', ','], ['de-CH', '.'], ['sv-SE', ',']);
  fc.assert(
    fc.property(fc.integer(), locales, (hundredths, [locale, mark]) => {
      const text = (hundredths / 100).toLocaleString(locale, { minimumFractionDigits: 2 });
      expect([decimalMarkOf([text]), parseNumber(text, mark)]).toEqual([mark, hundredths / 100]);
    }),
    SEEDED,
  );
  expect([decimalMarkOf(['1,234']), decimalMarkOf(['1,234', '0,223']), decimalMarkOf(['1.234', '7'])]).toEqual([
    undefined,
    ',',
    '.',
  ]);
  expect(['', 'NA', '0x10', '1,2,3', 'Infinity'].map((text) => parseNumber(text, '.'))).toEqual(
    Array(5).fill(undefined),
  );
});

test('nested lists give their shape and values, and ragged ones nothing', () => {
  const grids = fc
    .integer({ min: 1, max: 4 })
    .chain((width) => fc.array(fc.array(fc.nat(999), { minLength: width, maxLength: width }), { minLength: 1 }));
  fc.assert(
    fc.property(grids, (grid) => {
      expect(arrayOf(JSON.stringify(grid))).toEqual({
        shape: [grid.length, grid[0].length],
        values: Float32Array.from(grid.flat()),
      });
      expect(arrayOf([...grid, [...grid[0], 1]])).toBeUndefined();
    }),
    SEEDED,
  );
});

test("a partition's value comes back from Hive's escaping", () => {
  fc.assert(
    fc.property(fc.string(), (value) => {
      const escaped = value.replace(
        /[%/=:#]/g,
        (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
      );
      expect(partitionOf(`key=${escaped}`)).toEqual(['key', value]);
    }),
    SEEDED,
  );
});
