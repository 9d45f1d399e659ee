/** What Graft says when it cannot read a layout, or may have guessed wrongly. */

import { InputError } from '../errors.js';
import { commandLine, flagOf } from '../wording.js';
import type { Finding, FindingKind } from './dataset.js';
import type { LabelOptions, TableOptions } from './options.js';

export const WAY_OUT = 'To decide yourself, edit the table from "graft images DATA --table FILE.csv", and train on it.';

const GUESSES: readonly FindingKind[] = ['grouped', 'several-labels', 'unlabelled', 'unused'];

export function withWayOut(finding: Finding): Finding {
  return GUESSES.includes(finding.kind) ? { ...finding, message: `${finding.message} ${WAY_OUT}` } : finding;
}

/** The images can be listed, but not labelled. */
export class LayoutError extends InputError {
  constructor(readonly problem: string) {
    super(`${problem}\n${WAY_OUT}`);
  }
}

/** The data and options that select one way to read a data set. */
export interface Choice {
  /** Completes "For". */
  readonly gives: string;
  readonly data: string;
  readonly options?: LabelOptions & TableOptions & { readonly test?: string };
}

/** A refusal that ends with a command for each choice. */
export class ChoiceError extends InputError {
  constructor(
    readonly problem: string,
    readonly choices: readonly Choice[],
    commandStart: readonly string[] = ['graft', 'train'],
  ) {
    const lines = choices.map(({ gives, data, options = {} }) => {
      const flags = Object.entries(options).flatMap(([name, value]) => (value ? [flagOf(name), String(value)] : []));
      return `For ${gives}:\n  ${commandLine([...commandStart, data, ...flags])}`;
    });
    super([problem, ...lines].join('\n'));
  }
}
