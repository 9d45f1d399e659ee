import * as z from 'zod';
import { compareText, groupBy } from '../collections.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { LIMITS } from '../limits.js';
import { readDocumentAt } from '../storage/documents.js';
import { statLocation } from '../storage/locations.js';
import { counted, grouped } from '../wording.js';

/**
 * The value of `--classes`: comma-separated names, a file's path, a list of names, or a map from names to descriptions.
 */
export type ClassNames = string | readonly string[] | Readonly<Record<string, string | readonly string[]>>;

/** The texts that describe each class, in the order of a model's labels. */
export type ClassTexts = ReadonlyMap<string, readonly string[]>;

type Entry = readonly [label: string, text?: string];

const jsonFile = z.union([z.array(z.string()), z.record(z.string(), z.union([z.string(), z.array(z.string())]))]);

export async function classTextsOf(classes: ClassNames, encoding?: string): Promise<ClassTexts> {
  const entries = typeof classes === 'string' ? await entriesAt(classes, encoding) : entriesOf(classes);
  const named = entries.map(([label, text]) => ({ label: label.trim().normalize(), text: text?.trim() }));
  if (named.some(({ label }) => label === '')) throw new InputError('--classes has an empty name. Remove it.');
  const byLabel = [...groupBy(named, ({ label }) => label)].sort(([a], [b]) => compareText(a, b));
  if (byLabel.length < 2 || byLabel.length > LIMITS.classes)
    throw new InputError(
      `--classes names ${counted(byLabel.length, 'class', 'classes')}. Give from 2 to ${grouped(LIMITS.classes)}, as in --classes daisy,rose.`,
    );
  return new Map(
    byLabel.map(([label, same]) => {
      const texts = same.flatMap(({ text }) => text || []);
      const words = label.replaceAll('_', ' ');
      return [label, texts.length > 0 ? texts : [words, `a photo of ${words}.`]];
    }),
  );
}

function entriesOf(classes: Exclude<ClassNames, string>): Entry[] {
  if (Array.isArray(classes)) return classes.map((label) => [label]);
  return Object.entries(classes).flatMap(([label, texts]): Entry[] => [
    [label],
    ...[texts].flat().map((text): Entry => [label, text]),
  ]);
}

async function entriesAt(text: string, encoding?: string): Promise<Entry[]> {
  if (!(await statLocation(text).catch(() => undefined))) {
    if (/^[^,]*\.(txt|json)$/i.test(text)) throw new InputError(`--classes ${text} does not exist. Check the path.`);
    return entriesOf(text.split(','));
  }
  const content = await readDocumentAt(text, encoding);
  if (!/\.json$/i.test(text)) {
    const lines = content.split(/[\r\n]+/).filter((line) => line.trim() !== '');
    return lines.map((line) => line.split(/:(.*)/s)).map(([label, description]) => [label, description]);
  }
  const { data } = jsonFile.safeParse(parseJson(content));
  if (data) return entriesOf(data);
  throw new InputError(`${text} is neither a list of names nor a map from each name to its descriptions. Mend it.`);
}
