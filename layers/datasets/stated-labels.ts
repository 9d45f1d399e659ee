/** Decides, from all the rows of a set's tables, whether each image has one class or a set of labels. */

import { InputError } from '../errors.js';
import { quoted } from '../wording.js';
import type { Described, Finding, Selection } from './dataset.js';
import { type Delimiting, delimitingOf, piecesOf } from './delimited-labels.js';
import { labelSet } from './label-sets.js';

/** What one row says of its labels. */
export interface Statement {
  /** `text` is one cell, which may be delimited. A `list` may be just one class, and a `set` is declared not to be. */
  readonly form: 'text' | 'list' | 'set';
  readonly names: readonly string[];
}

export interface Stated {
  /** Absent where the row's labels are unknown. */
  readonly stated?: Statement;
}

export interface LabelRule {
  readonly findings: readonly Finding[];
  /** The row with its label, or its set of them, in place of its statement. */
  apply<Item extends Stated>(item: Item): Omit<Item, 'stated'> & Labels;
}

export interface RuleOptions extends Pick<Selection, 'multiLabel' | 'knownLabels'> {
  /** Why the rows cannot be one class each, if they cannot. */
  readonly notClasses?: InputError;
  /** Warns of cells that are clearly several labels, where it would refuse them. */
  readonly isLenient?: boolean;
}

type Labels = Pick<Described, 'label' | 'labels'>;

export function labelRuleOf(location: string, rows: readonly Stated[], options: RuleOptions): LabelRule {
  const { multiLabel, notClasses, isLenient } = options;
  const statements = rows.flatMap(({ stated }) => stated ?? []);
  const several = statements.find(({ names }) => names.length > 1);
  if (several && multiLabel === false) {
    throw new InputError(
      `${location} gives an image the labels ${quoted(several.names)}. Leave out --no-multi-label, or name a column of one class for each image with --label-column.`,
    );
  }
  if (several && multiLabel === undefined && statements.every(mayBeRange)) {
    const example = `[${several.names.join(', ')}]`;
    throw new InputError(
      `Every label of ${location} is a pair of numbers, such as ${example}. Give --multi-label if each is two labels, or --no-multi-label if each is the name of a class.`,
    );
  }
  const isSets = multiLabel ?? (several !== undefined || statements.some(({ form }) => form === 'set'));
  if (!isSets && notClasses) throw notClasses;

  const known = new Set(options.knownLabels);
  const cells = new Set(statements.flatMap(({ form, names }) => (form === 'text' ? names : [])));
  const delimiting = multiLabel === false ? undefined : delimitingOf(cells, known, isSets);
  if (!isSets) {
    if (delimiting?.isClear && !isLenient) throw new InputError(doubtAbout(location, delimiting));
    return ruleOf(({ names }) => ({ label: names[0] }), delimiting ? [doubtAbout(location, delimiting)] : []);
  }
  // A column of lists says "no label" with an empty list, so its empty cells are unknown.
  const hasLists = statements.some(({ form }) => form !== 'text');
  const labelsIn = ({ form, names }: Statement): Labels => {
    if (form !== 'text') return labelSet(names);
    if (names.length === 0) return hasLists ? {} : labelSet([]);
    return labelSet(delimiting && !known.has(names[0]) ? piecesOf(names[0], delimiting.delimiter) : names);
  };
  const whole = delimiting ? undefined : [...cells].find((text) => /[\s,;|]/.test(text) && !known.has(text));
  const keptWhole = `Cells of ${location} such as "${whole}" are taken as one label each, since their parts are not used apart. If they are several, part them with "|".`;
  return ruleOf(labelsIn, whole === undefined ? [] : [keptWhole]);
}

function mayBeRange({ form, names }: Statement): boolean {
  const isNumberPair = names.length === 2 && names.every((name) => /^\d+$/.test(name));
  return form === 'text' ? names.length === 0 : form === 'list' && isNumberPair;
}

function ruleOf(labelsIn: (statement: Statement) => Labels, warnings: readonly string[]): LabelRule {
  return {
    findings: warnings.map((message) => ({ kind: 'several-labels', message, origins: [] })),
    apply: <Item extends Stated>({ stated, ...item }: Item) => ({ ...item, ...(stated && labelsIn(stated)) }),
  };
}

function doubtAbout(location: string, { example }: Delimiting): string {
  return `Cells of ${location} such as "${example}" look like several labels for an image. Give --multi-label to read them so, or --no-multi-label to keep each whole as one class.`;
}
