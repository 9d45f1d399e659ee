import { InputError } from '../errors.js';
import type { Model } from '../models/model.js';
import { flagOf, quoted } from '../wording.js';

/** A share for all classes, or for each named class. The name `*` stands for all that are not named. */
export type Target = number | Readonly<Record<string, number>>;

export interface RuleTargets {
  readonly minPrecision?: Target;
  readonly minRecall?: Target;
}

/** What is asked of one class. A target of 0 asks nothing. */
export interface ClassTargets {
  readonly precision?: number;
  readonly recall?: number;
}

const ALL: readonly string[] = ['*', 'all'];

/** The class that a name stands for, in any letter case that leaves no doubt. */
function findClass(name: string, labels: readonly string[]): string | undefined {
  const matches = labels.filter((label) => label.toLowerCase() === name.normalize().toLowerCase());
  return matches.length === 1 ? matches[0] : matches.find((label) => label === name);
}

function listShares(target: Target = 0, labels: readonly string[]): number[] {
  if (typeof target === 'number') return labels.map(() => target);
  const named = new Map(Object.entries(target).map(([name, share]) => [findClass(name, labels) ?? name, share]));
  const others = ALL.find((name) => named.has(name) && !labels.includes(name));
  return labels.map((label) => named.get(label) ?? (others ? (named.get(others) as number) : 0));
}

/** An entry for each label. Undefined if nothing is asked of any. */
export function listTargets(
  { minPrecision, minRecall }: RuleTargets,
  labels: readonly string[],
): ClassTargets[] | undefined {
  const precisions = listShares(minPrecision, labels);
  const recalls = listShares(minRecall, labels);
  if (![...precisions, ...recalls].some(Boolean)) return undefined;
  return labels.map((_, at) => ({ precision: precisions[at] || undefined, recall: recalls[at] || undefined }));
}

export function requireKnownClasses(targets: RuleTargets, labels: readonly string[]): void {
  for (const option of ['minPrecision', 'minRecall'] as const) {
    const names = typeof targets[option] === 'object' ? Object.keys(targets[option]) : [];
    const unknown = names.find((name) => !ALL.includes(name) && findClass(name, labels) === undefined);
    if (unknown !== undefined)
      throw new InputError(
        `${flagOf(option)} names "${unknown}", which is not a class. Use one of ${quoted(labels, 20)}.`,
      );
  }
}

/** What an earlier model was asked to keep, for those of its classes that are among `labels`. */
export function readTargets(model: Model, labels: readonly string[]): RuleTargets {
  const read = (measure: 'precision' | 'recall'): Target | undefined => {
    const targets = model.labels.map((_, at) => model.head.rule?.[at]?.[measure]?.target);
    // What was asked of all classes is asked of a new class too.
    if (new Set(targets).size === 1) return targets[0];
    const entries = model.labels.flatMap((label, at) =>
      targets[at] && labels.includes(label) ? [[label, targets[at]]] : [],
    );
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  return { minPrecision: read('precision'), minRecall: read('recall') };
}
