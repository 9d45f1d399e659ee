/** Renders docs/reference.md from the definitions that `--help` is made from. */

import type { CommandDefinition } from '../cli/definitions/definition.js';
import { COMMAND_GROUPS } from '../cli/program.js';
import { groupBy } from '../layers/collections.js';

export const REFERENCE_PAGE = 'docs/reference.md';

const INTRODUCTION = `<!-- Generated from cli/definitions/ by "npm run reference". Edit the definitions, not this file. -->

# Reference

This page lists every command and option, in the words of \`graft COMMAND --help\`. An argument or option that several
commands share is described under the first of them. See also the [exit codes and environment variables](commands.md).`;

/** An argument or an option. */
type Entry = readonly [term: string, help: string, parse?: unknown];

const COMMANDS: readonly CommandDefinition[] = Object.values(COMMAND_GROUPS).flat();

export function renderReference(): string {
  const contents = Object.entries(COMMAND_GROUPS).map(
    ([heading, commands]) => `- ${heading}: ${commands.map(({ name }) => linkTo(name)).join(', ')}`,
  );
  return `${[INTRODUCTION, contents.join('\n'), ...COMMANDS.flatMap(renderCommand)].join('\n\n')}\n`;
}

function renderCommand(command: CommandDefinition): string[] {
  const { name, description, options } = command;
  const args = Object.entries(command.arguments ?? {});
  const opening = [
    `## graft ${name}`,
    `${description[0].toUpperCase()}${description.slice(1)}.`,
    `    ${['graft', name, ...args.map(([term]) => term), '[options]'].join(' ')}`,
  ];
  const first = COMMANDS.find((other) => other.options === options) ?? command;
  if (first !== command) return [...opening, `It takes the options of ${linkTo(first.name)}.`];

  const isOwn = (entry: Entry): boolean => findFirstUser(entry) === name;
  const groups = Object.entries(options).filter(([, group]) => group.some(isOwn));
  const shared = listEntries(command).filter((entry) => !isOwn(entry));
  return [
    ...opening,
    renderList(args.filter(isOwn)),
    ...groups.flatMap(([heading, group]) => [`**${asMarkdown(heading)}**`, renderList(group.filter(isOwn))]),
    ...[...groupBy(shared, findFirstUser)].map(
      ([user, entries]) => `As in ${linkTo(user)}: ${entries.map(([term]) => `\`${term.split(' ')[0]}\``).join(', ')}.`,
    ),
  ].filter((block) => block !== '');
}

function listEntries(command: CommandDefinition): Entry[] {
  return [...Object.entries(command.arguments ?? {}), ...Object.values(command.options).flat()];
}

/** The name of the first command that has this entry in these very words. */
function findFirstUser([term, help]: Entry): string {
  const isSame = (other: Entry): boolean => other[0] === term && other[1] === help;
  return COMMANDS.filter((command) => listEntries(command).some(isSame))[0].name;
}

function linkTo(name: string): string {
  return `[\`${name}\`](#graft-${name})`;
}

function renderList(entries: readonly Entry[]): string {
  return entries.map(([term, help]) => `- \`${term}\`: ${asMarkdown(help)}`).join('\n');
}

/** Sets flags as code, and escapes the characters that Markdown would interpret. */
function asMarkdown(text: string): string {
  return text.replace(/[\\`*_[\]<>|]/g, '\\$&').replace(/--[a-z][a-z-]*/g, '`$&`');
}
