import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../layers/assets.js';
import { FAMILIES, PUBLISHED_NETWORKS } from '../layers/networks/registry.js';
import { TASK_NAMES } from '../layers/tasks/tasks.js';

/** Each may import only those before it, and the files at the top of `layers/`. */
const LAYERS = [
  'storage',
  'images',
  'writers',
  'datasets',
  'weights',
  'networks',
  'learning',
  'contracts',
  'audit',
  'drift',
  'tasks',
  'features',
  'models',
  'training',
  'comparison',
  'reports',
  'rows',
  'run',
  'versions',
  'planning',
  'examples',
  'steps',
  'local',
  'aws',
  'http',
  'html',
  'serving',
  'published',
  'inbox',
  'sql',
  'review',
  'monitoring',
  'pages',
  'doctor',
  'api',
  'index',
  'handlers',
];

type Import = { from: string; to: string };

function sourcesIn(folder: string) {
  const files = readdirSync(packagePath(folder), { recursive: true, encoding: 'utf8' });
  return files.filter((file) => /\.c?tsx?$/.test(file)).map((file) => posix.join(folder, file.replaceAll('\\', '/')));
}

function importsIn(folder: string): Import[] {
  const imports = sourcesIn(folder).flatMap((from) => {
    const names = [...readFileSync(packagePath(from), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(
      ([, name]) => name,
    );
    return names.map((name) => ({ from, to: name.startsWith('.') ? posix.join(posix.dirname(from), name) : name }));
  });
  expect(imports.length).toBeGreaterThan(0);
  return imports;
}

const partsOf = (path: string) => path.replace(/\.(c?[jt]sx?|json)$/, '').split('/');

function upwardIn(imports: Import[]) {
  const rank = (path: string) => LAYERS.indexOf(partsOf(path)[1]);
  return imports.filter(
    ({ from, to }) =>
      /^(cli|infra|functions|scripts|bench)\//.test(to) || (to.startsWith('layers/') && rank(to) > rank(from)),
  );
}

/** The files and folders that import each other in a circle, among the members of any one folder. */
function circlesIn(imports: Import[]) {
  let edges = imports.map(({ from, to }) => {
    const [a, b] = [partsOf(from), partsOf(to)];
    const depth = a.findIndex((part, at) => part !== b[at]) + 1;
    return [a.slice(0, depth).join('/'), b.slice(0, depth).join('/')];
  });
  // What nothing imports, or what imports nothing, is in no circle.
  for (let count = 0; count !== edges.length; ) {
    count = edges.length;
    const [importers, imported] = [0, 1].map((end) => new Set(edges.map((edge) => edge[end])));
    edges = edges.filter(([from, to]) => imported.has(from) && importers.has(to));
  }
  return [...new Set(edges.map((edge) => edge.join(' > ')))];
}

test('each layer imports only those before it', () => {
  const folders = readdirSync(packagePath('layers')).filter((name) => !name.includes('.'));
  expect(folders.filter((name) => !LAYERS.includes(name))).toEqual([]);
  expect(upwardIn(importsIn('layers'))).toEqual([]);
});

test.each(['layers', 'cli', 'infra'])('nothing in %s imports in a circle, at any depth', (folder) => {
  expect(circlesIn(importsIn(folder))).toEqual([]);
});

test('those checks see an upward import, and a circle of folders in which no files form one', () => {
  const upward = { from: 'layers/images/a.ts', to: 'layers/steps/b.js' };
  expect(upwardIn([upward])).toEqual([upward]);
  const circle = [
    { from: 'layers/steps/x/a.ts', to: 'layers/steps/y/b.js' },
    { from: 'layers/steps/y/c.ts', to: 'layers/steps/x/d.js' },
  ];
  expect(circlesIn(circle)).toEqual(['layers/steps/x > layers/steps/y', 'layers/steps/y > layers/steps/x']);
});

test('no layer holds over a quarter of the lines', () => {
  const linesIn = (folder: string) =>
    sourcesIn(folder).reduce((total, file) => total + readFileSync(packagePath(file), 'utf8').split('\n').length, 0);
  const [layers, quarter] = [LAYERS.slice(0, LAYERS.indexOf('index')), linesIn('layers') / 4];
  expect(layers.filter((layer) => linesIn(`layers/${layer}`) > quarter)).toEqual([]);
});

test('learning does no I/O', () => {
  expect(importsIn('layers/learning').filter(({ to }) => /^node:fs|^layers\/(storage|datasets)/.test(to))).toEqual([]);
});

test('infra imports only the contracts from the library', () => {
  const used = importsIn('infra').filter(({ to }) => to.startsWith('layers/'));
  expect(new Set(used.map(({ to }) => to))).toEqual(new Set(['layers/contracts/workflow.js']));
});

const FAMILY_FOLDER = 'layers/networks/families';

test('each family of networks is one folder, which only the registry imports', () => {
  expect(readdirSync(packagePath(FAMILY_FOLDER)).sort()).toEqual(FAMILIES.map(({ name }) => name).sort());
  const folderOf = (path: string) => (path.startsWith(FAMILY_FOLDER) ? partsOf(path)[3] : undefined);
  const inward = ['layers', 'cli', 'functions', 'infra']
    .flatMap(importsIn)
    .filter(({ from, to }) => folderOf(to) !== undefined && folderOf(to) !== folderOf(from));
  expect([...new Set(inward.map(({ from }) => from))]).toEqual(['layers/networks/registry.ts']);
});

test('no other code names a family or a published network, but for the older specs and the presets', () => {
  const names = new RegExp(`(?<![\\w-])(${[...FAMILIES, ...PUBLISHED_NETWORKS].map(({ name }) => name).join('|')})\\b`);
  // Comments are left out, and so is "clip" where it means a video.
  const codeOf = (file: string) =>
    readFileSync(packagePath(file), 'utf8').replace(/^\s*(\/\/|\/?\*).*|video\|clip/gm, '');
  const knowing = ['layers', 'cli', 'functions', 'infra']
    .flatMap(sourcesIn)
    .filter((file) => !file.startsWith(FAMILY_FOLDER) && names.test(codeOf(file)));
  expect(knowing.sort()).toEqual(['presets', 'registry', 'released-specs'].map((name) => `layers/networks/${name}.ts`));
});

test('only the list of tasks imports a task, and no code outside their folder names one', () => {
  const folders = ['layers', 'cli', 'functions', 'infra'];
  const taskOf = (path: string) => /^layers\/tasks\/([\w-]+)\//.exec(path)?.[1];
  const inward = folders.flatMap(importsIn).filter(({ from, to }) => taskOf(to) && taskOf(to) !== taskOf(from));
  expect([...new Set(inward.map(({ from }) => from))]).toEqual(['layers/tasks/tasks.ts']);
  const names = new RegExp(`['"\`](${TASK_NAMES.join('|')})['"\`]`);
  const codeOf = (file: string) => readFileSync(packagePath(file), 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '');
  expect(folders.flatMap(sourcesIn).filter((file) => names.test(codeOf(file)))).toEqual(['layers/tasks/tasks.ts']);
});
