/** `npm run bench -- [name] <folder>`: runs one benchmark, by default that of training. */
import { spawnSync } from 'node:child_process';
import { packagePath } from '../layers/assets.js';

/** Each with the flags that Node needs for it. */
const BENCHMARKS: ReadonlyMap<string, readonly string[]> = new Map([
  ['train', []],
  ['accuracy', []],
  ['apply', []],
  ['audit', []],
  ['bursts', []],
  ['cascade', []],
  ['chart', []],
  ['comparison', []],
  ['drift', []],
  ['drift-cost', []],
  ['enlarge', []],
  ['fit', []],
  ['heat', []],
  ['image-time', []],
  ['inception', []],
  ['keras-applications', []],
  ['labelling', []],
  ['listing', ['--max-old-space-size=4000']],
  ['monitor', []],
  ['multiply', []],
  ['no-labels', []],
  ['one', []],
  ['plan', ['--max-old-space-size=16000']],
  ['predict', []],
  ['presets', []],
  ['review', []],
  ['rule', []],
  ['serve', []],
  ['statements', []],
  ['unfamiliar', []],
]);

const given = process.argv.slice(2);
// A lone word is a folder, even one called "train". Only these need none.
const isNamed =
  BENCHMARKS.has(given[0]) &&
  (['chart', 'keras-applications', 'listing', 'plan', 'review', 'statements'].includes(given[0]) ||
    (given.length > 1 && !given[1].startsWith('-')));
const [name, ...args] = isNamed ? given : ['train', ...given];

if (given.length === 0) {
  console.error(
    `Give a benchmark and a folder, as in: npm run bench -- audit photos\nThere are ${[...BENCHMARKS.keys()].join(', ')}.`,
  );
  process.exitCode = 2;
} else {
  const command = [...(BENCHMARKS.get(name) ?? []), packagePath('dist/bench', `${name}.js`), ...args];
  process.exitCode = spawnSync(process.execPath, command, { stdio: 'inherit' }).status ?? 1;
}
