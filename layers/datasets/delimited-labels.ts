/** Tells cells of several labels, such as "desert,sea", from class names, such as "golden retriever". */

import { groupBy } from '../collections.js';

export interface Delimiting {
  readonly delimiter: RegExp;
  /** A cell that it parts. */
  readonly example: string;
  /** Whether the cells can hardly be class names. */
  readonly isClear: boolean;
}

/** What the cells that a delimiter parts have in common with the others. Each share is of those cells. */
interface Evidence {
  readonly compounds: readonly string[];
  /** The share whose every piece is a cell by itself. */
  readonly alone: number;
  /** The share that is another cell with a piece added. */
  readonly extended: number;
  /** The shares of which every piece, and any piece, is in another cell too. */
  readonly allShared: number;
  readonly anyShared: number;
  /** How many different numbers of pieces they have. */
  readonly lengths: number;
}

const PUNCTUATION: readonly string[] = [',', ';', '|'];
const SPACES = /\s+/;
const MOST = 0.5;
const NEARLY_ALL = 0.8;
// A cell with more pieces is prose, and comparing it with the others would take long.
const MAX_PIECES_COMPARED = 50;

export function piecesOf(text: string, delimiter: RegExp): string[] {
  const pieces = text.split(delimiter).map((piece) => piece.trim());
  return pieces.filter((piece) => piece !== '');
}

/** How the cells seem to be delimited, if they do. Less is proof enough when the user `isAsking` for several labels. */
export function delimitingOf(
  cells: ReadonlySet<string>,
  known: ReadonlySet<string>,
  isAsking: boolean,
): Delimiting | undefined {
  const marks = PUNCTUATION.map((mark) => ({ mark, ...evidenceFor(new RegExp(`[${mark}]`), cells, known) })).filter(
    (found) => found.compounds.length > 0 && partsAtMark(found, isAsking),
  );
  if (marks.length > 0) {
    return {
      delimiter: new RegExp(`[${marks.map(({ mark }) => mark).join('')}]`),
      example: marks[0].compounds[0],
      isClear: marks.some(({ alone }) => alone >= MOST),
    };
  }
  const spaced = evidenceFor(SPACES, cells, known);
  return partsAtSpaces(spaced, isAsking)
    ? { delimiter: SPACES, example: spaced.compounds[0], isClear: false }
    : undefined;
}

function partsAtMark({ compounds, extended, allShared, anyShared }: Evidence, isAsking: boolean): boolean {
  if (!isAsking) return extended >= MOST || allShared >= MOST;
  const areSynonyms = anyShared < MOST && compounds.every((text) => text.includes(', '));
  return !areSynonyms;
}

function partsAtSpaces({ compounds, alone, extended, allShared, lengths }: Evidence, isAsking: boolean): boolean {
  if (isAsking) return extended >= MOST || allShared >= MOST;
  // One name within another, as in "tumour" and "no tumour", is usual among classes.
  const isOftenExtended = extended >= MOST && extended * compounds.length > 1;
  const isFreelyCombined = allShared >= NEARLY_ALL && lengths > 2;
  return alone >= MOST || isOftenExtended || isFreelyCombined;
}

function evidenceFor(delimiter: RegExp, cells: ReadonlySet<string>, known: ReadonlySet<string>): Evidence {
  const compounds = [...cells].filter((text) => !known.has(text) && piecesOf(text, delimiter).length > 1);
  const setOf = (text: string): string[] => (known.has(text) ? [text] : [...new Set(piecesOf(text, delimiter))].sort());
  const keyOf = (pieces: readonly string[]): string => pieces.join('\0');
  const all = compounds.length === 0 ? [] : [...new Set([...cells, ...known])].map(setOf);
  const [keys, uses] = [new Set(all.map(keyOf)), groupBy(all.flat(), (piece) => piece)];
  const isShared = (piece: string): boolean => (uses.get(piece)?.length ?? 0) > 1;
  const isAlone = (piece: string): boolean => keys.has(piece);
  const isExtended = (pieces: readonly string[]): boolean =>
    pieces.length <= MAX_PIECES_COMPARED &&
    pieces.some((added) => keys.has(keyOf(pieces.filter((piece) => piece !== added))));
  const sets = compounds.map(setOf);
  const shareOf = (fits: (pieces: readonly string[]) => boolean): number =>
    sets.filter(fits).length / Math.max(sets.length, 1);
  return {
    compounds,
    alone: shareOf((pieces) => pieces.every(isAlone)),
    extended: shareOf(isExtended),
    allShared: shareOf((pieces) => pieces.every(isShared)),
    anyShared: shareOf((pieces) => pieces.some(isShared)),
    lengths: new Set(sets.map(({ length }) => length)).size,
  };
}
