import { readFileSync } from 'node:fs';
import { packagePath } from '../../layers/assets.js';

/** The fenced samples of one language in a page of the manual. */
export function samplesIn(page: string, language: string) {
  return [
    ...readFileSync(packagePath(page), 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms')),
  ].map(([, code]) => code);
}

/** The cells of the first table under a heading, without its header. */
export function tableIn(page: string, heading: string) {
  const [, section] = readFileSync(packagePath(page), 'utf8').split(`## ${heading}\n`);
  const [table] = section.match(/(^\|.*\n)+/m) ?? [''];
  const rows = table.trim().split('\n').slice(2);
  return rows.map((row) =>
    row
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
}
