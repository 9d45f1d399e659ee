import { hasImageExtension } from '../file-names.js';
import { firstRows, labelNameAmong, type Row, requireColumnCount, type Table, tableOfRows } from './table.js';
import type { TextFile } from './text-file.js';

// A path may hold spaces, so it runs up to the last word that ends as an image's name does.
function cellsOf(line: string): string[] {
  const words = line.trim().split(/( +)/);
  const last = Math.max(words.findLastIndex(hasImageExtension), 0);
  const path = words.slice(0, last + 1).join('');
  const rest = words.slice(last + 2).join('');
  const fields = rest.split(/ +/);
  // Words after the path are one label, unless the first is a number.
  return [path, ...(/^-?\d[\d.]* /.test(rest) ? fields : [rest])];
}

function isContent(line: string): boolean {
  return line.trim() !== '' && !line.startsWith('#');
}

/** Whether lines are a path or an id, spaces, and a label, as in Caffe's lists. */
export function isSpacedList(lines: readonly string[], hasDelimiter: boolean): boolean {
  const content = lines.filter(isContent);
  const fits = (line: string): boolean => {
    const [path, label] = cellsOf(line);
    const isPlain = !/[\t;,|"]/.test(path) && /^[^\s;,|]/.test(label);
    return isPlain && (hasImageExtension(path) || !hasDelimiter);
  };
  return content.filter(fits).length > 0.8 * content.length;
}

export async function openSpacedList(location: string, file: TextFile): Promise<Table> {
  async function* lines(): AsyncIterable<{ number: number; cells: string[] }> {
    let number = 0;
    for await (const batch of file.lines()) {
      for (const line of batch) {
        number++;
        if (!isContent(line)) continue;
        const cells = cellsOf(line);
        requireColumnCount(location, cells.length);
        yield { number, cells };
      }
    }
  }
  const start = await firstRows(lines());
  // CelebA's lists start with the number of rows, and their header has no name for the column of paths.
  const [first, second = first] = start.slice(Number(start.length > 2 && /^\d+$/.test(start[0].cells.join(''))));
  const titles = first.cells.join(' ').split(/ +/);
  const lacksPathTitle = hasImageExtension(second.cells[0]) && titles.length === second.cells.length - 1;
  const isHeader = !titles.some(hasImageExtension) && (lacksPathTitle || labelNameAmong(titles) !== undefined);
  // Lines of different lengths have no columns: each has its image's labels.
  const hasOneWidth = start.every(({ cells }) => cells.length === second.cells.length);
  const numbered = second.cells.slice(1).map((_, at) => `column ${at + 2}`);
  const unnamed = ['path', ...(hasOneWidth && numbered.length > 1 ? numbered : ['label'])];
  const columns = isHeader ? [...(lacksPathTitle ? ['path'] : []), ...titles] : unnamed;

  async function* rows(): AsyncIterable<Row> {
    for await (const { number, cells } of lines()) {
      if (number < first.number + Number(isHeader)) continue;
      const [path, ...rest] = cells;
      const words = columns.length === 2 ? rest : rest.join(' ').split(/ +/);
      const fields = [path, ...words.slice(0, columns.length - 2), words.slice(columns.length - 2).join(' ')];
      yield { place: `line ${number}`, cells: Object.fromEntries(columns.map((name, at) => [name, fields[at] ?? ''])) };
    }
  }
  return tableOfRows(location, rows, { columns, hasMoreRowsThan: (limit: number) => file.hasMoreLinesThan(limit) });
}
