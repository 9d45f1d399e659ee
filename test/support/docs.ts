import { readFileSync } from 'node:fs';
import { packagePath } from '../../layers/assets.js';

/** The fenced samples of one language in a page of the manual. */
export function samplesIn(page: string, language: string) {
  return [
    ...readFileSync(packagePath(page), 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms')),
  ].map(([, code]) => code);
}
