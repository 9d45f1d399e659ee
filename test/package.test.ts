import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../layers/assets.js';
import { PLATFORMS } from '../layers/networks/onnx/runtime.js';
import manifest from '../package.json' with { type: 'json' };
import { nodeOfVersion } from '../scripts/node-versions.js';
import { RECIPES, SAMPLE_OUTPUTS } from './docs/sample-outputs.js';
import { jsonLines } from './support/cli.js';
import { findSample, listSamples } from './support/docs.js';
import { digitFiles } from './support/images.js';
import { scratchFolder } from './support/scratch.js';

const scans = Object.entries(await digitFiles(['zero', 'one'], 10)).map(([name, file]) => [`scans/${name}`, file]);
const home = scratchFolder({ ...Object.fromEntries(scans), 'package.json': '{"type": "module"}' });
const run = (program: string, args: readonly string[], cwd = home) =>
  execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

// Packed from a copy with no scripts, since "prepare" would rebuild what the other tests are running.
const copy = scratchFolder({ 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
for (const path of manifest.files) cpSync(packagePath(path), join(copy, path), { recursive: true });
const tarball = join(copy, run('npm', ['pack', '--silent'], copy).trim());
// Should onnxruntime-node become a dependency, a test below fails, and this keeps its script off the network.
process.env.ONNXRUNTIME_NODE_INSTALL = 'skip';
// npm 10 runs every dependency's scripts.
run('npx', ['--yes', '--prefer-offline', 'npm@10', 'install', '--prefer-offline', '--no-audit', tarball]);
const installed = ['aws-cdk-lib', '@tensorflow'].filter((name) => existsSync(join(home, 'node_modules', name)));
for (const name of ['aws-cdk-lib', 'constructs'])
  symlinkSync(packagePath('node_modules', name), join(home, 'node_modules', name));
const bin = join(home, 'node_modules/.bin/graft');

test('the tarball installs neither the CDK nor TensorFlow', () => {
  expect(installed).toEqual([]);
});

function withInstallScripts(project: string) {
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages)).toContain('node_modules/sharp');
  return Object.keys(packages).filter((path) => packages[path].hasInstallScript);
}

test('nothing that the tarball installs has an install script', () => {
  expect(withInstallScripts(home)).toEqual([]);
});

test('a checkout, and so the git URL, runs no install script that downloads from outside the registry', () => {
  const harmless = ['node_modules/esbuild', 'node_modules/fsevents'];
  expect(withInstallScripts(packagePath()).filter((path) => !harmless.includes(path))).toEqual([]);
});

test.each(PLATFORMS)('it holds the binding and one library of ONNX Runtime for %s', (platform) => {
  const folder = join(home, 'node_modules/graft-vision/dist/onnxruntime/bin/napi-v6', ...platform.split(' '));
  expect(readdirSync(folder).sort()).toEqual([
    expect.stringMatching(/^(libonnxruntime\.so\.1|libonnxruntime\.1\.dylib|onnxruntime\.dll)$/),
    'onnxruntime_binding.node',
  ]);
});

test('it holds the licences of what it bundles', () => {
  const read = (path: string) => readFileSync(join(home, 'node_modules/graft-vision', path), 'utf8');
  const licences = read('dist/cloud/assets/THIRD-PARTY-LICENSES.txt');
  // esbuild names each source in a comment, unless it minifies.
  const named = read('dist/cloud/library/steps.js').matchAll(
    /^\/\/ (?:.*\/)?node_modules\/((?:@[^/]+\/)?[^/]+)\/.*js$/gm,
  );
  const inLambda = [...new Set([...named].map(([, name]) => name))];
  expect(inLambda.length).toBeGreaterThan(50);
  const bundled = [...inLambda, 'preact', 'string-width', 'onnxruntime-node'];
  expect(bundled.filter((name) => !licences.includes(`\n${name} `))).toEqual([]);
  expect(licences).toContain(readFileSync(packagePath('node_modules/apache-arrow/NOTICE.txt'), 'utf8').trim());
  expect(licences).toMatch(
    /^@bufbuild\/protobuf [^=]*=+\n[^=]*Copyright 2008 Google[^=]*Redistributions in binary form/m,
  );
  expect(read('dist/onnxruntime/ThirdPartyNotices.txt')).toMatch(/protobuf/);
});

test('no script bundles behind the back of the list of licences', () => {
  const usesEsbuild = (name: string) =>
    /^import (?!type).*'esbuild'/m.test(readFileSync(packagePath('scripts', name), 'utf8'));
  expect(readdirSync(packagePath('scripts')).filter(usesEsbuild)).toEqual(['bundle.ts']);
});

test('the AWS SDK has an upper bound, since its later releases need Node 22', () => {
  const ranges = Object.entries(manifest.dependencies).filter(([name]) => name.startsWith('@aws-sdk/'));
  expect(new Set(ranges.map(([, range]) => / <3\.\d+\.0$/.test(range)))).toEqual(new Set([true]));
});

test.each([20, 22, 24])('it trains and predicts on Node %i', (major) => {
  const node = nodeOfVersion(major);
  run(node, [bin, 'train', 'scans', '--out', 'runs/digits', '--cache-dir', `cache-${major}`]);
  expect(jsonLines(run(node, [bin, 'predict', 'runs/digits', 'scans/one/0.png', '--json']))).toMatchObject([
    { prediction: 'one' },
  ]);
});

test('it holds the scripts of its pages', () => {
  const program = `import { review, serve } from 'graft-vision';
    for (const server of [await serve({ model: 'runs/digits', port: 0 }), await review({ run: 'runs/digits' })]) {
      console.log((await fetch(server.url)).status);
      await server.close();
    }`;
  expect(run(process.execPath, ['--input-type=module', '-e', program])).toBe('200\n200\n');
});

test('it has types', () => {
  const check = (option: string) => {
    const source = `import { train } from 'graft-vision';\nexport const score: number = (await train({ data: 'x', ${option} })).metrics.accuracy;`;
    writeFileSync(join(home, 'use.ts'), source);
    return run(packagePath('node_modules/.bin/tsc'), [
      '--noEmit',
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      'use.ts',
    ]);
  };
  expect(check('seed: 1')).toBe('');
  expect(() => check("seed: 'one'")).toThrow(expect.objectContaining({ stdout: expect.stringContaining('TS2322') }));
});

test('every sample of the manual has its output in sample-outputs.ts', () => {
  const checked = [
    ...SAMPLE_OUTPUTS.map(({ language, text }) => findSample(language, text)),
    ...Object.values(RECIPES).map((text) => findSample('sh', text)),
  ];
  expect([...listSamples('sh'), ...listSamples('js')].filter((code) => !checked.includes(code))).toEqual([]);
});

test.each(SAMPLE_OUTPUTS)('the sample with $text prints what it should', ({ language, text, prints, writes = {} }) => {
  const code = findSample(language, text);
  writeFileSync(join(home, 'sample.js'), code);
  const env = { ...process.env, PATH: `${join(bin, '..')}:${process.env.PATH}`, CDK_OUTDIR: join(home, 'cdk.out') };
  const [program, ...args] = language === 'sh' ? ['sh', '-ec', code] : [process.execPath, 'sample.js'];
  const printed = execFileSync(program, args, { cwd: home, env, encoding: 'utf8', stdio: 'pipe' });
  for (const pattern of prints) expect(printed).toMatch(pattern);
  for (const [path, pattern] of Object.entries(writes)) expect(readFileSync(join(home, path), 'utf8')).toMatch(pattern);
});
