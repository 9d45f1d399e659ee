import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { buildProgram } from '../../cli/program.js';
import { packagePath } from '../../layers/assets.js';
import { REFERENCE_PAGE, renderReference } from '../../scripts/reference.js';

const page = readFileSync(packagePath(REFERENCE_PAGE), 'utf8');

test('the reference is up to date: if not, run "npm run reference"', () => {
  expect(page).toBe(renderReference());
});

function findSection(name: string) {
  return page.split(/^## /m).find((text) => text.startsWith(`graft ${name}\n`)) ?? '';
}

/** The options that a part of the page describes, each as its flags and its help, without their Markdown. */
function listDescribed(text: string) {
  const items = [...text.matchAll(/^- `(--.*?)`: (.*)/gm)];
  return items.map(([, flags, help]) => `${flags} ${help.replace(/\\(.)|`/g, '$1')}`);
}

/** A command's own options, and those that a reader finds by following its links to other commands. */
function listOptions(name: string) {
  const section = findSection(name);
  const linked = [...section.matchAll(/^As in \[`(.*?)`\]\S+ (.*)/gm)].flatMap(([, other, flags]) =>
    listDescribed(findSection(other)).filter((option) => flags.includes(`\`${option.split(' ')[0]}\``)),
  );
  return [...listDescribed(section), ...linked];
}

test.each(buildProgram().commands.map((command) => [command.name(), command] as const))(
  'the reference has the options that "%s --help" prints, and no others',
  (name, command) => {
    const help = command.configureHelp({ helpWidth: 1000 }).helpInformation();
    const printed = help.split('\n').filter((line) => line.startsWith('  --'));
    const expected = printed.map((line) => line.trim().replace(/ +/g, ' '));
    expect(listOptions(name === 'demo' ? 'train' : name).sort()).toEqual(expected.sort());
  },
);

test('the reference describes a shared option once', () => {
  const described = listDescribed(page);
  expect(described.filter((option) => option.startsWith('--cache-dir '))).toHaveLength(1);
  expect(described).toEqual([...new Set(described)]);
});
