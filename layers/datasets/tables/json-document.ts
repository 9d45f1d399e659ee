import { text as readText } from 'node:stream/consumers';
import { InputError, messageOf } from '../../errors.js';
import { parseExactly, requireJsonLimits } from '../../json.js';
import { hasImageExtension } from '../file-names.js';
import { splitNamed } from '../names.js';
import { isRecord, openJsonLines } from './json-lines.js';
import { requireRowCount } from './row-limit.js';
import { labelNameAmong, type Row, type Table, tableOfRecords } from './table.js';
import type { TextFile } from './text-file.js';
import { cocoImages } from './tools/coco.js';
import { fiftyOneSamples } from './tools/fiftyone.js';
import { labelStudioTasks } from './tools/label-studio.js';

type Cells = Row['cells'];

const OBJECT_ON_EACH_LINE = /^\s*\{.*\}[ \t\r]*\n\s*\S/;

/** Opens a `.json` file: a labelling tool's export, a plain list or map, or JSON Lines under that name. */
export async function openJson(location: string, file: TextFile): Promise<Table> {
  for await (const start of file.text()) {
    if (OBJECT_ON_EACH_LINE.test(start)) return openJsonLines(location, file);
    break;
  }
  file.requireDocumentSize();
  const json = parseDocument(location, requireJsonLimits(await readText(file.text()), location));
  if (Array.isArray(json)) requireRowCount(location, json.length);
  const table = labelStudioTasks(location, json) ?? cocoImages(location, json) ?? fiftyOneSamples(location, json);
  if (table) return table;
  const records = recordsIn(json);
  requireRowCount(location, records?.length ?? 0);
  if (records) return tableOfRecords(location, records);
  throw new InputError(
    `${location} is JSON in a form that Graft does not know. Make it a list of rows, or a map from file to label.`,
  );
}

function parseDocument(location: string, text: string): unknown {
  try {
    return parseExactly(text);
  } catch (error) {
    throw new InputError(`${location} is not valid JSON (${messageOf(error)}). Mend it, or export it again.`);
  }
}

function recordsIn(json: unknown): readonly Cells[] | undefined {
  if (Array.isArray(json)) return json.length > 0 ? json.map(recordOf) : undefined;
  const entries = isRecord(json) ? Object.entries(json) : [];
  if (entries.length === 0) return undefined;
  const keys = entries.map(([key]) => key);
  const values = entries.map(([, value]) => value);
  const byFile = (): Cells[] =>
    entries.map(([path, value]) => (isRecord(value) ? { path, ...value } : { path, label: value }));
  if (keys.some(hasImageExtension)) return byFile();
  const areCollections = values.every((value) => typeof value === 'object' && value !== null);
  const namesColumns = labelNameAmong(keys) !== undefined && keys.length > 1;
  if (areCollections && keys.every(splitNamed))
    return entries.flatMap(([split, rows]) => (recordsIn(rows) ?? []).map((cells) => ({ ...cells, split })));
  if (areCollections && namesColumns && new Set(values.map((column) => Object.keys(column as Cells).join())).size === 1)
    return transposed(json as Record<string, Cells>);
  // In a map from label to files the values are mostly distinct, and in a map from file to labels they repeat.
  const items = values.flat();
  const isByLabel =
    values.every(Array.isArray) &&
    items.every((item) => typeof item === 'string') &&
    new Set(items).size > Math.max(entries.length, items.length / 2);
  if (isByLabel) return entries.flatMap(([label, files]) => (files as string[]).map((path) => ({ path, label })));
  // As in {"version": 2, "annotations": [...]}.
  const wrapped = values.filter((value) =>
    JSON.stringify(Object.entries(Object(value)).at(0) ?? [])
      .split('"')
      .some(hasImageExtension),
  );
  if (wrapped.length === 1 && typeof wrapped[0] === 'object') return recordsIn(wrapped[0]);
  const isOneRow = namesColumns || values.some((value) => typeof value === 'string' && hasImageExtension(value));
  return isOneRow ? [json as Cells] : byFile();
}

function recordOf(item: unknown): Cells {
  if (isRecord(item)) return item;
  return Array.isArray(item) ? { path: item[0], label: item[1] } : { path: item };
}

/** From a list or a map for each column, as pandas writes by default. */
function transposed(columns: Readonly<Record<string, Cells>>): Cells[] {
  const names = Object.keys(columns);
  return Object.keys(columns[names[0]]).map((row) =>
    Object.fromEntries(names.map((name) => [name, columns[name][row]])),
  );
}
