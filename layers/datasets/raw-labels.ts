/** Decides, from all the rows of a set's tables, whether each image has one class or a set of labels. */

import { InputError } from '../errors.js';
import { quoted } from '../wording.js';
import type { Finding, ItemMetadata } from './dataset.js';
import { type Delimiting, delimitingOf, tokensOf } from './delimited-labels.js';
import { labelSet } from './label-sets.js';
import type { LabelOptions } from './options.js';

/** One row's labels as they were written, before the data are known to be single-label or multi-label. */
export interface RawLabels {
  /** `text` is one cell, perhaps with delimiters. A `list` may hold just one class. A `set` is surely multi-label. */
  readonly form: 'text' | 'list' | 'set';
  readonly names: readonly string[];
}

export interface WithRawLabels {
  /** Absent where the row's labels are unknown. */
  readonly rawLabels?: RawLabels;
}

export interface LabelRule {
  readonly findings: readonly Finding[];
  /** Replaces the row's `rawLabels` by its `label` and, in multi-label data, its `labels`. */
  apply<Item extends WithRawLabels>(item: Item): Omit<Item, 'rawLabels'> & ItemLabels;
}

export interface RuleOptions extends Pick<LabelOptions, 'multiLabel' | 'knownLabels'> {
  /** The error to throw unless the data turn out to be multi-label. */
  readonly notClasses?: InputError;
  /** Only warns of cells that clearly hold several labels, which are otherwise refused. */
  readonly isLenient?: boolean;
}

type ItemLabels = Pick<ItemMetadata, 'label' | 'labels'>;

// As in "1,0,0,1" and NumPy's "[1. 0. 0.]". "1,0" may also be a number with a decimal comma.
const FLAGS = /^\[?[01](\.0*)?([\s,;|]+[01](\.0*)?)+\]?$/;

export function labelRuleOf(location: string, rows: readonly WithRawLabels[], options: RuleOptions): LabelRule {
  const { multiLabel, notClasses, isLenient } = options;
  const all = rows.flatMap(({ rawLabels }) => rawLabels ?? []);
  const several = all.find(({ names }) => names.length > 1);
  if (several && multiLabel === false) {
    throw new InputError(
      `${location} gives an image the labels ${quoted(several.names)}. Leave out --no-multi-label, or name a column of one class for each image with --label-column.`,
    );
  }
  if (several && multiLabel === undefined && all.every(mayBeRange)) {
    const example = `[${several.names.join(', ')}]`;
    throw new InputError(
      `Every label of ${location} is a pair of numbers, such as ${example}. Give --multi-label if each is two labels, or --no-multi-label if each is the name of a class.`,
    );
  }
  const isSets = multiLabel ?? (several !== undefined || all.some(({ form }) => form === 'set'));
  if (!isSets && notClasses) throw notClasses;

  const known = new Set(options.knownLabels);
  const cells = new Set(all.flatMap(({ form, names }) => (form === 'text' ? names : [])));
  const areFlags = [...cells].every((text) => FLAGS.test(text) && !known.has(text) && (isSets || text.length > 3));
  if (cells.size > 0 && areFlags && multiLabel !== false) {
    const message = `Cells of ${location} such as "${[...cells][0]}" hold a 0 or 1 for each label, and not the labels' names. Give each label a column of its own, under its name.`;
    if (isLenient) return ruleOf(() => ({}), [message]);
    throw new InputError(message);
  }
  const delimiting = multiLabel === false ? undefined : delimitingOf(cells, known, isSets);
  if (!isSets) {
    if (delimiting?.isClear && !isLenient) throw new InputError(ambiguityMessage(location, delimiting));
    return ruleOf(({ names }) => ({ label: names[0] }), delimiting ? [ambiguityMessage(location, delimiting)] : []);
  }
  // A column of lists says "no label" with an empty list, so its empty cells are unknown.
  const hasLists = all.some(({ form }) => form !== 'text');
  const labelsIn = ({ form, names }: RawLabels): ItemLabels => {
    if (form !== 'text') return labelSet(names);
    if (names.length === 0) return hasLists ? {} : labelSet([]);
    return labelSet(
      names.flatMap((name) => (delimiting && !known.has(name) ? tokensOf(name, delimiting.delimiter) : name)),
    );
  };
  const whole = delimiting ? undefined : [...cells].find((text) => /[\s,;|]/.test(text) && !known.has(text));
  const keptWhole = `Cells of ${location} such as "${whole}" are taken as one label each, since their words do not occur as separate labels. If such a cell is several labels, separate them with "|".`;
  return ruleOf(labelsIn, whole === undefined ? [] : [keptWhole]);
}

function mayBeRange({ form, names }: RawLabels): boolean {
  const isNumberPair = names.length === 2 && names.every((name) => /^\d+$/.test(name));
  return form === 'text' ? names.length === 0 : form === 'list' && isNumberPair;
}

function ruleOf(labelsIn: (rawLabels: RawLabels) => ItemLabels, warnings: readonly string[]): LabelRule {
  return {
    findings: warnings.map((message) => ({ kind: 'several-labels', message, origins: [] })),
    apply: <Item extends WithRawLabels>({ rawLabels, ...item }: Item) => ({
      ...item,
      ...(rawLabels && labelsIn(rawLabels)),
    }),
  };
}

function ambiguityMessage(location: string, { example }: Delimiting): string {
  return `Cells of ${location} such as "${example}" look like several labels for an image. Give --multi-label to read them so, or --no-multi-label to keep each whole as one class.`;
}
