/** Warnings for the data options that have no effect on the given data. No option is ignored in silence. */

import { InputError } from '../errors.js';
import { flagOf, listed } from '../wording.js';
import type { Dataset, Finding, ImageFile } from './dataset.js';
import type { LabelOptions, SplitOptions, TableOptions } from './options.js';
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

/** For images that are in a folder, or in one file with their table. */
export function ignoredInFolder(
  data: string,
  { files, tables = [] }: Dataset<ImageFile>,
  given: TableOptions & SplitOptions,
): Finding[] {
  const isZip = files.some(({ origin }) => origin.includes(`@${given.encoding}!`));
  const options = isZip ? { ...given, encoding: undefined } : given;
  if (tables.length > 0) {
    const table = tables.find(isNamedLikeText) ?? tables[0];
    return [
      ...ignoredOptions(options, ['images'], `${data} holds the images itself`),
      ...ignoredByFormat(table, options),
    ];
  }
  // Graft would otherwise draw a split of its own, and score on images that the user meant for training.
  if ((options.splitColumn ?? options.splitValues) !== undefined)
    throw new InputError(
      `${options.splitColumn ? '--split-column' : '--split-values'} needs a table, and the images of ${data} are not read from one. Give the table as the data, or leave the option out.`,
    );
  const reason = `the images of ${data} are not read from a table`;
  return [...ignoredOptions(options, ['pathColumn', 'images'], reason), ...ignoredEncoding(data, options)];
}

export function ignoredByFormat(table: string, options: TableOptions): Finding[] {
  return isNamedLikeText(table) ? [] : ignoredEncoding(table, options);
}

// The option may still apply to another file, such as that of --labels.
function ignoredEncoding(data: string, { encoding }: TableOptions): Finding[] {
  const message = `--encoding has no effect on ${data}, from which no text file is read.`;
  return encoding === undefined ? [] : [{ kind: 'ignored-option', message, origins: [] }];
}

export function ignoredByFeatureTable(table: string, options: TableOptions & LabelOptions): Finding[] {
  return [
    ...ignoredOptions(
      options,
      ['images', 'labelPattern', 'classLevel'],
      `${table} is a table of numbers, not of images`,
    ),
    ...ignoredByFormat(table, options),
  ];
}
