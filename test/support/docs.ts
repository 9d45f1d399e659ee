/** Finds the manual's samples and tables by what they hold, so that they can move between pages. */

import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '../../layers/assets.js';

export const MANUAL = readdirSync(packagePath('docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

const readPages = (pages: readonly string[]) => pages.map((page) => readFileSync(packagePath(page), 'utf8')).join('\n');
const EVERY_PAGE = ['README.md', ...MANUAL];

/** The fenced samples of one language. */
export function listSamples(language: string, pages = EVERY_PAGE) {
  const fence = new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms');
  return [...readPages(pages).matchAll(fence)].map(([, code]) => code);
}

function requireOne<T>(found: readonly T[], what: string) {
  if (found.length !== 1) throw new Error(`The manual has ${found.length} ${what}, and a test needs exactly one`);
  return found[0];
}

/** The one sample that holds `text`. */
export function findSample(language: string, text: string) {
  const found = new Set(listSamples(language).filter((code) => code.includes(text)));
  return requireOne([...found], `${language} samples with ${JSON.stringify(text)}`);
}

/** The cells, without the header, of the one table that has a row that starts with `firstCell`. */
export function findTable(firstCell: string) {
  const splitRow = (row: string) =>
    row
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim());
  const tables = (readPages(EVERY_PAGE).match(/(^\|.*\n)+/gm) ?? []).map((table) =>
    table.trim().split('\n').slice(2).map(splitRow),
  );
  const found = tables.filter((rows) => rows.some(([cell]) => cell === firstCell));
  return requireOne(found, `tables with a row for ${JSON.stringify(firstCell)}`);
}
