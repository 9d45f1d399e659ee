import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openTable } from '../../layers/datasets/tables/open-table.js';
import { collect } from '../support/cli.js';
import { folderOf, tally } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';
import { rowsOf, workbookOf } from '../support/workbook.js';

async function read(book: Uint8Array) {
  const table = await openTable(join(scratchFolder({ 'a.xlsx': book }), 'a.xlsx'), {});
  return (await collect(table.rows())).map(({ cells }) => cells);
}

const TABLE = { A2: 'path', B2: 'label', A3: '1.jpg', B3: 'cat', A4: '2.jpg', B4: 'dog' };
const ROWS = [
  { path: '1.jpg', label: 'cat' },
  { path: '2.jpg', label: 'dog' },
];

test.each([
  ['one far cell', { ...TABLE, XEA900000: 'x' }],
  [
    'a larger block of notes',
    { ...TABLE, ...Object.fromEntries([...'KLMNOPQ'].map((column) => [`${column}50`, 'x'])) },
  ],
  ['a title in a column of its own', { F1: 'Labels', ...TABLE }],
  ['a space below the table', { ...TABLE, A1048576: ' ' }],
])('%s is no part of the table', async (_, cells) => {
  expect(await read(workbookOf(rowsOf(cells)))).toEqual(ROWS);
});

test('a far cell beside a row adds one column', async () => {
  expect(await read(workbookOf(rowsOf({ ...TABLE, XFD4: 'x' })))).toEqual([
    { ...ROWS[0], 'column 3': '' },
    { ...ROWS[1], 'column 3': 'x' },
  ]);
});

const texts =
  '<si><r><t xml:space="preserve">R&amp;D </t></r><r><t>lab</t></r></si><si><t>猫</t><rPh><t>ネコ</t></rPh></si><si><t/></si><si><t>a_x005F_x0041_</t></si>';
const styles =
  '<numFmts><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd hh:mm"/><numFmt numFmtId="165" formatCode="[Red]0 &quot;days&quot;"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"><alignment/></xf><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs>';

test.each([
  ['<c t="s"><v>0</v></c>', 'R&D lab'],
  ['<c t="s"><v>1</v></c>', '猫'],
  ['<c t="s"><v>3</v></c>', 'a_x0041_'],
  ['<x:c t="str"><x:f>A1&amp;"7"</x:f><x:v>007</x:v></x:c>', '007'],
  ['<c><v>0.10000000000000001</v></c>', '0.1'],
  ['<c t="str"><v>&#128512;&#x20BB7;&#233;&amp;#233;</v></c>', '😀𠮷é&#233;'],
  ['<c t="b"><v>0</v></c>', 'false'],
  ['<c t="e"><v>#N/A</v></c>', ''],
  ['<c s="1"><v>45292</v></c>', '2024-01-01'],
  ['<c s="2"><v>45292.5</v></c>', '2024-01-01T12:00:00.000Z'],
  ['<c s="3"><v>45292</v></c>', '45292'],
  ['<c t="d"><v>2024-01-01T00:00:00</v></c>', '2024-01-01'],
  ['<c s="1"><v>43830</v></c>', '2024-01-01', '<workbookPr date1904="1"/>'],
])('the cell %s is "%s"', async (cell, label, settings = '') => {
  const rows = `${rowsOf(TABLE)}<row><c t="str"><v>3.jpg</v></c>${cell}</row>`;
  expect(await read(workbookOf(rows, { texts, styles, settings }))).toEqual([...ROWS, { path: '3.jpg', label }]);
});

test.each([
  ['<row><c t="s"><v>9</v></c></row>', 'the text of a cell is missing'],
  ['<row><c r="AAAAAAAA1"><v>9</v></c></row>', 'it has a cell at "AAAAAAAA1"'],
  ['<row><c>', 'is not valid XML'],
  ['', 'is empty'],
])('the rows %s are refused', async (rows, cause) => {
  await expect(read(workbookOf(rows))).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(cause),
  });
});

test('a merged cell labels each of its rows, and a merged title stays a title', async () => {
  const cells = { A1: 'Labels', ...TABLE, A5: '3.jpg', A7: '4.jpg' };
  expect(await read(workbookOf(rowsOf(cells), { merged: ['A1:B1', 'B4:B6'] }))).toEqual([
    ...ROWS,
    { path: '3.jpg', label: 'dog' },
    { path: '4.jpg', label: '' },
  ]);
});

test('sheets that are named for splits are one table', async () => {
  const tested = rowsOf({ A1: 'Label', B1: 'Path', A2: 'cat', B2: '3.jpg' });
  expect(await read(workbookOf({ Notes: rowsOf({ A1: 'x' }), Train: rowsOf(TABLE), 'test set': tested }))).toEqual([
    ...ROWS.map((row) => ({ ...row, split: 'train' })),
    { path: '3.jpg', label: 'cat', split: 'test' },
  ]);
});

test('sheets of images that cannot be joined are refused', async () => {
  const book = workbookOf({ May: rowsOf(TABLE), June: rowsOf(TABLE) });
  await expect(read(book)).rejects.toThrow('sheets "May", "June"');
  await expect(tally(folderOf('{1,2}.jpg', { 'a.xlsx': book }))).rejects.toThrow('sheets "May", "June"');
  const renamed = rowsOf({ ...TABLE, B2: 'class' });
  await expect(read(workbookOf({ train: rowsOf(TABLE), test: renamed }))).rejects.toThrow('different columns');
});
