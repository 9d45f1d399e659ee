/** Reads the .xlsx format: a zip of XML files. Only cells with content take memory, wherever in a sheet they are. */
import { posix } from 'node:path';
import { InputError } from '../../../errors.js';
import { LIMITS } from '../../../limits.js';
import type { Archive } from '../../../storage/archive.js';
import { readLocation } from '../../../storage/locations.js';
import { createDecoder } from '../../../storage/text.js';
import { openZipBytes } from '../../../storage/zip.js';
import { byteSize, grouped } from '../../../wording.js';
import { visitXml, type XmlVisitor } from '../xml.js';
import { cellVisitor, dateStyleVisitor, type SheetCells, sharedTextVisitor } from './cells.js';

export interface Sheet extends SheetCells {
  readonly name: string;
}

/** A link from one file of the zip to another. `kind` is the last word of its type, such as "worksheet". */
interface Relationship {
  readonly id?: string;
  readonly kind: string;
  readonly key: string;
}

type PartReader = (key: string | undefined, visitor: XmlVisitor) => Promise<void>;

const CHUNK_BYTES: number = 2 ** 20;

/** Every sheet, in the workbook's order. */
export async function readWorkbook(location: string): Promise<Sheet[]> {
  const readPart = await openParts(location);
  const main = (await readRelationships(readPart, '')).find(({ kind }) => kind === 'officeDocument')?.key;
  if (main === undefined) throw notWorkbook(location, 'it has no list of sheets');
  const relationships = await readRelationships(readPart, main);
  const findPart = (wanted: string): string | undefined => relationships.find(({ kind }) => kind === wanted)?.key;
  const { namesByKey, startsIn1904 } = await readSheetList(readPart, main, relationships);

  const countCell = cellCounter(location);
  const sharedTexts: string[] = [];
  const dateStyles = new Set<number>();
  await readPart(findPart('sharedStrings'), sharedTextVisitor(sharedTexts, cellCounter(location)));
  await readPart(findPart('styles'), dateStyleVisitor(dateStyles));
  const sheets: Sheet[] = [];
  for (const [key, name] of namesByKey) {
    const sheet: Sheet = { name, rows: [], columns: [], texts: [] };
    await readPart(key, cellVisitor(sheet, { location, sharedTexts, dateStyles, startsIn1904, countCell }));
    sheets.push(sheet);
  }
  return sheets;
}

export function tooManyCells(location: string): InputError {
  return new InputError(
    `${location} has more cells than the limit of ${grouped(LIMITS.workbookCells)}. Save it as CSV.`,
  );
}

function cellCounter(location: string): () => void {
  let count = 0;
  return (): void => {
    if (++count > LIMITS.workbookCells) throw tooManyCells(location);
  };
}

async function openParts(location: string): Promise<PartReader> {
  const zip = await openPackage(location);
  // The names of parts ignore letter case.
  const keys = new Map([...zip.sizes.keys()].map((key) => [key.toLowerCase(), key]));
  return async (wanted: string | undefined, visitor: XmlVisitor): Promise<void> => {
    if (wanted === undefined) return;
    const key = keys.get(wanted.toLowerCase());
    if (key === undefined) throw notWorkbook(location, `it has no ${wanted}`);
    await visitXml(location, decodeInChunks(location, await zip.read(key, 0)), visitor);
  };
}

async function openPackage(location: string): Promise<Archive> {
  const zip = await openZipBytes(location, await readLocation(location));
  const expanded = [...zip.sizes.values()].reduce((a, b) => a + b, 0);
  if (expanded > LIMITS.archiveMemberBytes)
    throw new InputError(`${location} expands to ${byteSize(expanded)}, too much for a workbook. Save it as CSV.`);
  return zip;
}

function* decodeInChunks(location: string, bytes: Uint8Array): Iterable<string> {
  const decode = createDecoder(location);
  for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES)
    yield decode(bytes.subarray(offset, offset + CHUNK_BYTES));
}

/** The links from the part `source`, which is empty for the zip as a whole. */
async function readRelationships(readPart: PartReader, source: string): Promise<Relationship[]> {
  const folder = posix.dirname(source);
  const relationships: Relationship[] = [];
  await readPart(posix.join(folder, '_rels', `${posix.basename(source)}.rels`), {
    open(path, attribute): void {
      if (path.at(-1) !== 'Relationship') return;
      const key = posix.resolve('/', folder, attribute('Target') ?? '').slice(1);
      relationships.push({ id: attribute('Id'), kind: posix.basename(attribute('Type') ?? ''), key });
    },
  });
  return relationships;
}

async function readSheetList(
  readPart: PartReader,
  main: string,
  relationships: readonly Relationship[],
): Promise<{ readonly namesByKey: ReadonlyMap<string, string>; readonly startsIn1904: boolean }> {
  const keysById = new Map(relationships.filter(({ kind }) => kind === 'worksheet').map(({ id, key }) => [id, key]));
  const namesByKey = new Map<string, string>();
  let startsIn1904 = false;
  await readPart(main, {
    open(path, attribute): void {
      if (path.at(-1) === 'workbookPr') startsIn1904 ||= ['1', 'true'].includes(attribute('date1904') ?? '');
      const key = path.at(-1) === 'sheet' ? keysById.get(attribute('id')) : undefined;
      if (key !== undefined) namesByKey.set(key, attribute('name') ?? '');
    },
  });
  return { namesByKey, startsIn1904 };
}

function notWorkbook(location: string, cause: string): InputError {
  return new InputError(`${location} cannot be read as a workbook (${cause}). Save it as CSV.`);
}
