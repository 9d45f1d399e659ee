import { messageOf } from '../../errors.js';
import { parseExactly, requireJsonLimits } from '../../json.js';
import { type Row, rowError, type Table, tableOfRows } from './table.js';
import type { TextFile } from './text-file.js';

export function openJsonLines(location: string, file: TextFile): Promise<Table> {
  async function* rows(): AsyncIterable<Row> {
    let number = 0;
    for await (const lines of file.lines()) {
      for (const line of lines) {
        const place = `line ${++number}`;
        if (line.trim() !== '') yield { place, cells: parseObject(location, place, line) };
      }
    }
  }
  return tableOfRows(location, rows, { hasMoreRowsThan: (limit: number) => file.hasMoreLinesThan(limit) });
}

function parseObject(location: string, place: string, line: string): Row['cells'] {
  requireJsonLimits(line, `${location}, ${place}`);
  try {
    const value: unknown = parseExactly(line.trim());
    if (isRecord(value)) return value;
    throw new Error('it is another kind of value');
  } catch (error) {
    const problem = `it is not a JSON object (${messageOf(error)}). Put one whole object on each line.`;
    throw rowError({ location }, { place }, problem);
  }
}

export function isRecord(value: unknown): value is Row['cells'] {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
