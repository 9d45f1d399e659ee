import { parseJson } from '../json.js';
import { readLocation } from '../storage/locations.js';
import { decodeText } from '../storage/text.js';
import { hasImageExtension, nameOf } from './clutter.js';
import type { Dataset, ItemMetadata, ListedFile } from './dataset.js';
import { labelSet, labelsOf } from './label-sets.js';

type ClassNames = ReadonlyMap<number, string>;

const NAMES_FILE = /(class|label|categor|names?\b|names?_).*\.(txt|json|csv|tsv)$|\.names$|name\.(json|csv)$/i;
const MAX_BYTES: number = 2 ** 20;
const MOST_FILES_TO_TRY = 8;

export function hasNumberedClasses(files: readonly ItemMetadata[], known: readonly string[]): boolean {
  const isNumber = (label: string): boolean => /^\d+(\.0)?$/.test(label);
  // A model that was trained on the numbers must be scored on them.
  return (
    !known.some(isNumber) &&
    files.some((file) => labelsOf(file).length > 0) &&
    files.every((file) => labelsOf(file).every(isNumber))
  );
}

/** Replaces numeric labels by names, from the first of the `others` (such as `classes.txt`) that names them all. */
export async function withClassNames(
  found: Dataset<ListedFile>,
  others: readonly ListedFile[],
  known: readonly string[],
  encoding?: string,
): Promise<Dataset<ListedFile>> {
  const numbers = [...new Set(found.files.flatMap(labelsOf).map(Number))];
  const candidates = others.filter(
    ({ key, size }) => NAMES_FILE.test(nameOf(key)) && size < MAX_BYTES && !found.tables?.includes(key),
  );
  for (const { key, origin } of candidates.slice(0, MOST_FILES_TO_TRY)) {
    const listed = namesIn(decodeText(origin, await readLocation(origin), encoding), key);
    const names = Array.isArray(listed) ? numbered(listed, numbers, known) : listed;
    const areNames = [...names.values()].every((name) => Number.isNaN(Number(name)) && !hasImageExtension(name));
    if (!areNames || new Set(numbers.flatMap((number) => names.get(number) ?? [])).size < numbers.length) continue;
    const reading = found.reading && {
      ...found.reading,
      summary: `${found.reading.summary} The classes' names are from ${key}.`,
    };
    return {
      ...found,
      files: withNamedClasses(found.files, names),
      reading,
      classNames: names,
      tables: [...(found.tables ?? []), key],
    };
  }
  return found;
}

export function withNamedClasses<Item extends ItemMetadata>(items: readonly Item[], names: ClassNames): Item[] {
  const nameFor = (label: string): string => names.get(Number(label)) ?? label;
  return items.map((item) => ({
    ...item,
    label: item.label && nameFor(item.label),
    ...(item.labels && labelSet(item.labels.map(nameFor))),
  }));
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
