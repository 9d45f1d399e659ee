import { parseJson } from '../json.js';
import { readLocation } from '../storage/locations.js';
import { decodeText } from '../storage/text.js';
import type { Dataset, ItemMetadata, ListedFile } from './dataset.js';
import { hasImageExtension } from './file-names.js';
import { labelSet, labelsOf } from './label-sets.js';
import type { LabelOptions, TableOptions } from './options.js';
import { nameOf } from './paths.js';
import type { Reading } from './reading.js';

type ClassNames = ReadonlyMap<number, string>;

const NAMES_FILE = /(class|label|categor|names?\b|names?_).*\.(txt|json|csv|tsv)$|\.names$|name\.(json|csv)$/i;
const MAX_BYTES: number = 2 ** 20;
const MOST_FILES_TO_TRY = 8;

/** Where the labels are numbers, the first file such as `classes.txt` that names them all. */
export async function detectClassNames(
  { files, reading, tables = [] }: Dataset<ItemMetadata>,
  listOthers: () => Promise<readonly ListedFile[]>,
  { knownLabels = [], encoding }: LabelOptions & TableOptions,
): Promise<Reading['classNames']> {
  const isNumber = (label: string): boolean => /^\d+(\.0)?$/.test(label);
  const labels = [...new Set(files.flatMap(labelsOf))];
  const areAsGiven = reading?.layout === 'file-names' || reading?.tables?.some(({ isOwn }) => isOwn);
  // A model that was trained on the numbers must be scored on them.
  if (areAsGiven || knownLabels.some(isNumber) || labels.length === 0 || !labels.every(isNumber)) return undefined;
  const numbers = [...new Set(labels.map(Number))];
  const candidates = (await listOthers()).filter(
    ({ key, size }) => NAMES_FILE.test(nameOf(key)) && size < MAX_BYTES && !tables.includes(key),
  );
  for (const { key, origin } of candidates.slice(0, MOST_FILES_TO_TRY)) {
    const listed = namesIn(decodeText(origin, await readLocation(origin), encoding), key);
    const names = Array.isArray(listed) ? numbered(listed, numbers, knownLabels) : listed;
    const areNames = [...names.values()].every((name) => Number.isNaN(Number(name)) && !hasImageExtension(name));
    if (areNames && new Set(numbers.flatMap((number) => names.get(number) ?? [])).size === numbers.length)
      return { file: key, names: Object.fromEntries(names) };
  }
  return undefined;
}

export function withNamedClasses<Item extends ItemMetadata>(
  found: Dataset<Item>,
  classNames: Reading['classNames'],
): Dataset<Item> {
  if (!classNames || !found.reading) return found;
  const nameFor = (label: string): string => classNames.names[Number(label)] ?? label;
  const files = found.files.map((item) => ({
    ...item,
    label: item.label && nameFor(item.label),
    ...(item.labels && labelSet(item.labels.map(nameFor))),
  }));
  const summary = `${found.reading.summary} The classes' names are from ${classNames.file}.`;
  return { ...found, files, reading: { ...found.reading, classNames, summary } };
}

/** Parses a file of class names, into a map from number to name or, where it has no numbers, a plain list. */
function namesIn(text: string, key: string): ClassNames | string[] {
  const json = key.endsWith('.json') ? Object(parseJson(text)) : undefined;
  if (Array.isArray(json) && json.every((name) => typeof name === 'string')) return json;
  const lines = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
  const cellsOf = (line: string): string[] =>
    /\.[ct]sv$/.test(key)
      ? (line.match(/"[^"]*"|[^,;\t]+/g) ?? []).map((cell) => cell.replaceAll('"', '').trim())
      : (/^(\d+)[\s:,]+(.+)/.exec(line)?.slice(1) ?? [line]);
  // Keras's imagenet_class_index.json maps each number to [id, name].
  const rows = json
    ? Object.entries(json).map(([first, second]) => [first, String([second].flat().at(-1))])
    : lines.map(cellsOf);
  const pairs = rows.flatMap((cells): [number, string][] => {
    const [number, name] = [true, false].map((wanted) => cells.find((cell) => /^\d+$/.test(cell) === wanted));
    return number && name ? [[Number(number), name.normalize()]] : [];
  });
  // One row may be a header.
  return pairs.length >= Math.max(rows.length - 1, 1) && new Map(pairs).size === pairs.length
    ? new Map(pairs)
    : json
      ? []
      : lines;
}

/** Numbers a list of names from 0 or 1. It is trusted only if it has one name for each class, or only known ones. */
function numbered(names: readonly string[], numbers: readonly number[], known: readonly string[]): ClassNames {
  const isWhole = names.length === numbers.length || names.every((name) => known.includes(name));
  const first = numbers.includes(0) ? 0 : numbers.includes(names.length) ? 1 : undefined;
  return new Map(isWhole && first !== undefined ? names.map((name, at) => [first + at, name.normalize()]) : []);
}
