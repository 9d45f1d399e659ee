import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { MANUAL } from '../support/docs.js';

function proseOf(page: string) {
  return readFileSync(packagePath(page), 'utf8').replace(/^```.*?^```/gms, '');
}

/** As GitHub makes them from the headings. */
function anchorsIn(page: string) {
  const headings = proseOf(page).match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
}

/** The links and pictures that point into this repository, with their paths from its root. */
function linksIn(page: string) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  const targets = prose.match(/(?<=\]\()(?!https?:)[^)]+/g) ?? [];
  return targets.map((target) => {
    const [path, anchor] = target.split('#');
    return { target, file: path ? posix.join(posix.dirname(page), path) : page, anchor };
  });
}

test.each(['README.md', ...MANUAL])('every link in %s leads to a file and a heading that exist', (page) => {
  const broken = linksIn(page).filter(
    ({ file, anchor }) => !existsSync(packagePath(file)) || (anchor !== undefined && !anchorsIn(file).includes(anchor)),
  );
  expect(broken.map(({ target }) => target)).toEqual([]);
});

test("the README's table lists every page of the manual", () => {
  const [, table] = proseOf('README.md').split('## Manual\n');
  expect(table.match(/(?<=^\| \[.*?\]\()docs\/[^)]+/gm)?.sort()).toEqual(MANUAL.toSorted());
});
