/** Warnings for the data options that have no effect on the given data. No option is ignored in silence. */

import { InputError } from '../errors.js';
import { flagOf, listed } from '../wording.js';
import type { Finding, Selection } from './dataset.js';
import { isNamedLikeText } from './tables/open-table.js';

/** Warns of those of the named options that were given. `reason` completes "--flag has no effect, since". */
export function ignoredOptions<Options extends object>(
  options: Options,
  names: readonly (keyof Options & string)[],
  reason: string,
): Finding[] {
  const flags = names.filter((name) => options[name] !== undefined && options[name] !== false).map(flagOf);
  const message = `${listed(flags, flags.length)} ${flags.length === 1 ? 'has' : 'have'} no effect, since ${reason}.`;
  return flags.length === 0 ? [] : [{ kind: 'ignored-option', message, origins: [] }];
}

/** For images that no table lists. */
export function ignoredWithoutTable(data: string, selection: Selection): Finding[] {
  // Graft would otherwise draw a split of its own, and score on images that the user meant for training.
  if (selection.splitColumn !== undefined)
    throw new InputError(
      `--split-column needs a table, and the images of ${data} are not read from one. Give the table as the data, or leave the option out.`,
    );
  return ignoredOptions(
    selection,
    ['pathColumn', 'images', 'encoding'],
    `the images of ${data} are not read from a table`,
  );
}

/** For images that are in the same folder or file as the table that lists them. */
export function ignoredWithInnerTable(data: string, selection: Selection): Finding[] {
  return ignoredOptions(selection, ['images'], `${data} holds the images itself`);
}

export function ignoredByFormat(table: string, selection: Selection): Finding[] {
  return isNamedLikeText(table) ? [] : ignoredOptions(selection, ['encoding'], `${table} is not a text file`);
}

export function ignoredByFeatureTable(table: string, selection: Selection): Finding[] {
  return [
    ...ignoredOptions(
      selection,
      ['images', 'labelPattern', 'classLevel'],
      `${table} is a table of numbers, not of images`,
    ),
    ...ignoredByFormat(table, selection),
  ];
}
