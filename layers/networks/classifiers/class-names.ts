import { InputError } from '../../errors.js';
import { parseJson } from '../../json.js';
import { readDocument } from '../../storage/documents.js';
import { openParent } from '../../storage/locations.js';
import type { Store } from '../../storage/store.js';
import { CONFIG_FILE } from '../../weights/hub-names.js';
import { imagenetClasses, shortNameOf } from './imagenet.js';

// The metadata keys that may hold class names. Ultralytics writes `names`, `graft export` writes `labels`, Hugging Face
// `id2label` and timm `label_names`.
const KEYS: readonly string[] = ['names', 'labels', 'classes', 'class_names', 'id2label', 'label_names'];
// Teachable Machine's TF.js download has a metadata.json, and a Hugging Face model a config.json.
const FILES_BESIDE: readonly string[] = ['labels.txt', 'classes.txt', 'metadata.json', CONFIG_FILE];
const PYTHON_ITEM = /(?:(\d+)\s*:\s*)?(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)")/g;

/** The names that the user gave, or that are in the file that they named. */
export async function givenNames(labels: string | readonly string[], encoding?: string): Promise<readonly string[]> {
  if (typeof labels !== 'string') return labels;
  const { store, key } = openParent(labels);
  const names = await readNames(store, key, encoding);
  if (names) return names;
  throw new InputError(
    `--labels ${labels} is not a file of class names. Put one on each line, or give them with commas.`,
  );
}

/** The names in a network's own metadata or, without those, in a file in one of these folders. */
export async function findNames(
  metadata: Readonly<Record<string, unknown>>,
  folders: readonly Store[],
  encoding?: string,
): Promise<{ readonly names: readonly string[]; readonly place: string } | undefined> {
  const inside = namesInMetadata(metadata);
  if (inside) return { names: inside, place: "The network's metadata" };
  for (const folder of folders) {
    for (const file of FILES_BESIDE) {
      const names = await readNames(folder, file, encoding);
      if (names) return { names, place: folder.locate(file) };
    }
  }
  return undefined;
}

function namesInMetadata(metadata: Readonly<Record<string, unknown>>): string[] | undefined {
  return KEYS.map((key) => namesIn(metadata[key])).find(Boolean);
}

async function readNames(folder: Store, key: string, encoding?: string): Promise<string[] | undefined> {
  if (!(await folder.stat(key))) return undefined;
  const text = await readDocument(folder, key, encoding);
  const json = parseJson(text);
  if (typeof json === 'object' && json !== null)
    return namesIn(json) ?? namesInMetadata(json as Record<string, unknown>) ?? timmsUnstatedNames(json);
  const lines = text
    .split(/\r\n|\r|\n/)
    .map((line) => line.trim())
    .filter(Boolean);
  // Teachable Machine numbers its lines: "0 cardboard".
  const unnumbered = lines.map((line, at) => new RegExp(`^${at}[\\s:,]+(.+)$`).exec(line)?.[1]);
  const names = unnumbered.every((name) => name !== undefined) ? unnumbered : lines;
  return names.length > 0 ? names : undefined;
}

/** timm leaves ImageNet's names out of a configuration, and takes any 1,000 classes without names to be those. */
function timmsUnstatedNames(json: object): string[] | undefined {
  const isImagenet = 'pretrained_cfg' in json && 'num_classes' in json && json.num_classes === 1000;
  return isImagenet ? imagenetClasses().map(shortNameOf) : undefined;
}

/**
 * Reads class names from a list, or from a map between indices and names. Either may be a value, or a string of JSON or
 * Python.
 */
function namesIn(value: unknown): string[] | undefined {
  const parsed = typeof value === 'string' ? (parseJson(value) ?? parsePython(value)) : value;
  if (typeof parsed !== 'object' || parsed === null) return undefined;
  const entries = Object.entries(parsed);
  // Keras's class_indices maps names to positions, and its ImageNet index maps positions to an id and a name.
  const isByName = !Array.isArray(parsed) && entries.every(([, position]) => typeof position === 'number');
  const byPosition = new Map<string, unknown>(isByName ? entries.map(([name, at]) => [String(at), name]) : entries);
  const names = entries.map((_, at) => [byPosition.get(String(at))].flat().at(-1));
  return names.length > 0 && names.every((name) => typeof name === 'string') ? names : undefined;
}

function parsePython(text: string): Record<string, string> {
  const items = [...text.matchAll(PYTHON_ITEM)];
  return Object.fromEntries(
    items.map(([, position, single, double], at) => [position ?? at, (single ?? double).replace(/\\(['"\\])/g, '$1')]),
  );
}
