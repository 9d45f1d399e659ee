/** Tells cells of several labels, such as "desert,sea", from class names, such as "golden retriever". */

import { groupBy } from '../collections.js';

export interface Delimiting {
  readonly delimiter: RegExp;
  /** A cell that contains the delimiter, for messages. */
  readonly example: string;
  /** Whether the evidence is strong enough to refuse the table, and not only to warn. */
  readonly isClear: boolean;
}

/** Signs that a delimiter separates labels. `compounds` are the cells that it cuts into tokens; shares are of those. */
interface Evidence {
  readonly compounds: readonly string[];
  /** The share in which every token is also a whole cell, as "sea" and "desert" may be for "desert,sea". */
  readonly alone: number;
  /** The share that equals another cell plus one token. */
  readonly extended: number;
  /** The shares in which all the tokens, and at least one token, also occur in another cell. */
  readonly allShared: number;
  readonly anyShared: number;
  /** How many different token counts the compounds have. */
  readonly lengths: number;
}

const PUNCTUATION: readonly string[] = [',', ';', '|'];
const SPACES = /\s+/;
const MOST = 0.5;
const NEARLY_ALL = 0.8;
// A cell with more tokens is prose, and comparing it with the others would take long.
const MAX_TOKENS_COMPARED = 50;

export function tokensOf(text: string, delimiter: RegExp): string[] {
  const tokens = text.split(delimiter).map((token) => token.trim());
  return tokens.filter((token) => token !== '');
}

/**
 * Guesses the delimiter between labels, if any. Weaker evidence is enough for data known to be multi-label.
 */
export function delimitingOf(
  cells: ReadonlySet<string>,
  known: ReadonlySet<string>,
  isMultiLabel: boolean,
): Delimiting | undefined {
  const marks = PUNCTUATION.map((mark) => ({ mark, ...evidenceFor(new RegExp(`[${mark}]`), cells, known) })).filter(
    (found) => found.compounds.length > 0 && isDelimitedByMark(found, isMultiLabel),
  );
  if (marks.length > 0) {
    return {
      delimiter: new RegExp(`[${marks.map(({ mark }) => mark).join('')}]`),
      example: marks[0].compounds[0],
      isClear: marks.some(({ alone }) => alone >= MOST),
    };
  }
  const spaced = evidenceFor(SPACES, cells, known);
  const areNumbers = spaced.compounds.length > 0 && [...cells].every((text) => /^[\d\s]+$/.test(text));
  return areNumbers || isDelimitedBySpaces(spaced, isMultiLabel)
    ? { delimiter: SPACES, example: spaced.compounds[0], isClear: areNumbers }
    : undefined;
}

function isDelimitedByMark({ compounds, extended, allShared, anyShared }: Evidence, isMultiLabel: boolean): boolean {
  if (!isMultiLabel) return extended >= MOST || allShared >= MOST;
  const areSynonyms = anyShared < MOST && compounds.every((text) => text.includes(', '));
  return !areSynonyms;
}

function isDelimitedBySpaces(
  { compounds, alone, extended, allShared, lengths }: Evidence,
  isMultiLabel: boolean,
): boolean {
  if (isMultiLabel) return extended >= MOST || allShared >= MOST;
  // One name within another, as in "tumour" and "no tumour", is usual among classes.
  const isOftenExtended = extended >= MOST && extended * compounds.length > 1;
  const isFreelyCombined = allShared >= NEARLY_ALL && lengths > 2;
  return alone >= MOST || isOftenExtended || isFreelyCombined;
}

function evidenceFor(delimiter: RegExp, cells: ReadonlySet<string>, known: ReadonlySet<string>): Evidence {
  const compounds = [...cells].filter((text) => !known.has(text) && tokensOf(text, delimiter).length > 1);
  const setOf = (text: string): string[] => (known.has(text) ? [text] : [...new Set(tokensOf(text, delimiter))].sort());
  const keyOf = (tokens: readonly string[]): string => tokens.join('\0');
  const all = compounds.length === 0 ? [] : [...new Set([...cells, ...known])].map(setOf);
  const keys = new Set(all.map(keyOf));
  const uses = groupBy(all.flat(), (token) => token);
  const isShared = (token: string): boolean => (uses.get(token)?.length ?? 0) > 1;
  const isAlone = (token: string): boolean => keys.has(token);
  const isExtended = (tokens: readonly string[]): boolean =>
    tokens.length <= MAX_TOKENS_COMPARED &&
    tokens.some((added) => keys.has(keyOf(tokens.filter((token) => token !== added))));
  const sets = compounds.map(setOf);
  const shareOf = (fits: (tokens: readonly string[]) => boolean): number =>
    sets.filter(fits).length / Math.max(sets.length, 1);
  return {
    compounds,
    alone: shareOf((tokens) => tokens.every(isAlone)),
    extended: shareOf(isExtended),
    allShared: shareOf((tokens) => tokens.every(isShared)),
    anyShared: shareOf((tokens) => tokens.some(isShared)),
    lengths: new Set(sets.map(({ length }) => length)).size,
  };
}
