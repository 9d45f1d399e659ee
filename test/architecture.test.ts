import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../layers/assets.js';

const LAYERS = ['storage', 'images', 'datasets', 'networks', 'learning', 'reports', 'workflow', 'index.js'];

function importsIn(folder: string) {
  const files = readdirSync(packagePath(folder), { recursive: true, encoding: 'utf8' }).filter((file) =>
    /\.c?tsx?$/.test(file),
  );
  const imports = files.flatMap((file) => {
    const from = posix.join(folder, file.replaceAll('\\', '/'));
    const names = [...readFileSync(packagePath(from), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(
      ([, name]) => name,
    );
    return names.map((name) => ({ from, to: name.startsWith('.') ? posix.join(posix.dirname(from), name) : name }));
  });
  expect(imports.length).toBeGreaterThan(0);
  return imports;
}

test('each layer imports only those before it', () => {
  const rank = (path: string) => LAYERS.indexOf(path.split('/')[1].replace('index.ts', 'index.js'));
  const upward = importsIn('layers').filter(
    ({ from, to }) =>
      /^(cli|infra|functions|scripts)\//.test(to) || (to.startsWith('layers/') && rank(to) > rank(from)),
  );
  expect(upward).toEqual([]);
});

test('learning does no I/O', () => {
  expect(importsIn('layers/learning').filter(({ to }) => /^node:fs|^layers\/(storage|datasets)/.test(to))).toEqual([]);
});

test('infra imports only the contracts from the library', () => {
  const used = importsIn('infra').filter(({ to }) => to.startsWith('layers/'));
  expect(new Set(used.map(({ to }) => to))).toEqual(new Set(['layers/workflow/contracts.js']));
});
