import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../layers/assets.js';
import manifest from '../package.json' with { type: 'json' };
import { graft } from './support/cli.js';

const read = (path: string) => readFileSync(packagePath(path), 'utf8');

test('the command line, the Lambda layer and the changelog name the same release', async () => {
  expect((await graft(['--version'])).stdout.trim()).toBe(manifest.version);
  expect(JSON.parse(read('dist/cloud/library/package.json')).version).toBe(manifest.version);
  expect(read('CHANGELOG.md')).toContain(`\n## ${manifest.version}\n`);
});

test('a dependency has a caret range unless the manual gives the reason for another', () => {
  const ranges = Object.entries({ ...manifest.dependencies, ...manifest.devDependencies });
  const narrowed = ranges.filter(([, range]) => !range.startsWith('^')).map(([name]) => name);
  const section = read('docs/contributing.md').split('\n## Dependencies\n')[1].split('\n## ')[0];
  const firstCells = section.match(/^\|[^|]+/gm)?.join() ?? '';
  const explained = [...firstCells.matchAll(/`(.+?)`/g)].map(([, name]) => name);
  expect(new Set(narrowed.map((name) => name.replace(/^@aws-sdk\/.*/, '@aws-sdk/*')))).toEqual(new Set(explained));
});
