import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildProgram } from '../../cli/program.js';
import { writeUnseenDigits } from '../../layers/api/demo.js';
import { packagePath } from '../../layers/assets.js';
import { checkFreeSpace, checkNode, checkPlatform } from '../../layers/doctor/machine.js';
import { judgeTrial } from '../../layers/doctor/trial.js';
import type { Diagnosis } from '../../layers/index.js';
import { explainLoadFailure } from '../../layers/native-libraries.js';
import { openStore } from '../../layers/storage/locations.js';
import { graft } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

/** Variables that make Node, and each Node that it starts, run a script first. */
function preloading(script: string, files = {}) {
  return { NODE_OPTIONS: `--require "${join(scratchFolder({ 'first.cjs': script, ...files }), 'first.cjs')}"` };
}

/** Runs `action` in place of loading the native libraries whose paths match. */
const breaking = (libraries: RegExp, action: string) =>
  preloading(`const { dlopen } = process;
    process.dlopen = (...args) => { if (${libraries}.test(args[1])) { ${action} } return dlopen(...args); };`);

async function diagnose(args: string[], options = {}) {
  const { code, stdout } = await graft(['doctor', '--json', ...args], options);
  const diagnosis: Diagnosis = JSON.parse(stdout);
  return { code, ...diagnosis, failures: diagnosis.machine.filter(({ status }) => status === 'failure') };
}

test('a sound machine passes and trains the demo, and nothing is left behind', async () => {
  const [cwd, cache] = [scratchFolder(), scratchFolder()];
  const { code, passed, machine, failures, runs } = await diagnose(['--run', '--cache-dir', cache], { cwd });
  expect([code, passed, machine.length, failures]).toEqual([0, true, 9, []]);
  expect(runs).toMatchObject([{ compute: 'local', status: 'ok', gpuUsed: false, seconds: expect.any(Number) }]);
  expect(runs[0].message).toMatch(/^500 images on the CPU/);
  expect([...readdirSync(cwd), ...readdirSync(cache)]).toEqual([]);
});

test('with no native library that loads, each is named, and no run is tried', async () => {
  const { code, failures, runs } = await diagnose(['--run'], { env: breaking(/./, 'throw new Error("bad ELF")') });
  expect(failures.map(({ name }) => name)).toEqual([
    'ONNX Runtime',
    'sharp',
    '@napi-rs/image',
    'DuckDB',
    'Embedded network',
  ]);
  expect([code, runs[0].status]).toEqual([1, 'skipped']);
  expect(failures[0]).toMatchObject({ message: 'does not work: bad ELF', fix: expect.stringMatching(/npm ci/) });
});

test('on Windows without the Visual C++ runtime, doctor and other commands say to install it', async () => {
  // The platform changes only at the failure, so that each package still looks for this machine's binary.
  const env = breaking(
    /./,
    `Object.defineProperty(process, 'platform', { value: 'win32' });
    throw Object.assign(new Error('Das Modul wurde nicht gefunden.\\r\\n' + args[1]), { code: 'ERR_DLOPEN_FAILED' });`,
  );
  const advice = /Visual C\+\+ Redistributable from https:\S+vc_redist\.\w+\.exe/;
  const { failures } = await diagnose([], { env });
  expect(failures.map(({ fix }) => fix)).toEqual(Array(5).fill(expect.stringMatching(advice)));
  const { code, stderr } = await graft(['demo'], { env });
  expect([code, stderr]).toEqual([2, expect.stringMatching(advice)]);
  expect(stderr).not.toMatch(/npm|\n +at /);
});

test.each([
  [{ platform: 'darwin', release: '22.6.0' }, /macOS 14/],
  [{ platform: 'darwin', release: '23.0.0' }, /^no symbol$/],
  [{ platform: 'linux', release: '6' }, /Alpine/],
  [{ platform: 'linux', release: '6', glibc: '2.26' }, /glibc 2.28/],
  [{ platform: 'linux', release: '6', glibc: '2.28' }, /^no symbol$/],
])('a library that does not load on %o blames the system only if it is too old', (system, message) => {
  const error = Object.assign(new Error('no symbol'), { code: 'ERR_DLOPEN_FAILED' });
  expect((explainLoadFailure(error, { ...system, arch: 'arm64' }) as Error).message).toMatch(message);
});

test('a package that is missing is not blamed on Windows', () => {
  const cause = new Error("Cannot find module './image.win32-x64-msvc.node'\nRequire stack:\n- C:\\index.js");
  const error = new Error('Cannot find native binding.', { cause });
  expect(explainLoadFailure(error, { platform: 'win32', arch: 'x64', release: '10' })).toBe(error);
});

test('a library that kills its process, and a cache that cannot be written, fail alone', async () => {
  const cache = join(scratchFolder({ file: '' }), 'file');
  const env = breaking(/duckdb/, 'process.kill(process.pid, "SIGKILL")');
  expect((await diagnose(['--cache-dir', cache], { env })).failures).toMatchObject([
    { name: 'DuckDB', message: 'crashed with SIGKILL' },
    { name: 'Cache', fix: expect.stringMatching(/--cache-dir/) },
  ]);
});

test('a name that no environment can have is a mistake in the input', async () => {
  const { code, stderr } = await graft(['doctor', '--env', 'a/b']);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/--env is "a\/b"\. It must be an environment's name/)]);
});

test('Node, the platform and the room have limits', () => {
  const statuses = (results: { status: string }[]) => results.map(({ status }) => status);
  const nodeOn = (day: string) =>
    statuses(['20.9.0', '20.19.0', '22.0.0', '100.0.0'].map((version) => checkNode(version, new Date(day))));
  expect(nodeOn('2026-04-01')).toEqual(['failure', 'ok', 'ok', 'ok']);
  expect(nodeOn('2026-05-01')).toEqual(['failure', 'warning', 'ok', 'ok']);
  expect(statuses(['darwin x64', 'darwin arm64'].map(checkPlatform))).toEqual(['failure', 'ok']);
  expect(statuses([1e7, 1e9, 1e10].map((bytes) => checkFreeSpace('cache', bytes)))).toEqual([
    'failure',
    'warning',
    'ok',
  ]);
});

test("the trial's files differ each time, so no cache knows them", async () => {
  const folders = [scratchFolder(), scratchFolder()];
  await Promise.all(folders.map((folder) => writeUnseenDigits(openStore(folder))));
  const files = folders.flatMap((folder) =>
    readdirSync(join(folder, '7')).map((name) => readFileSync(join(folder, '7', name), 'base64')),
  );
  expect(new Set(files).size).toBe(100);
});

test.each([
  { devices: ['cuda'], cached: 0, accuracy: 0.95, result: /^ok true 500 images on the GPU/ },
  { devices: ['cpu'], cached: 0, accuracy: 0.95, result: /^failure false no GPU was used\. No driver/ },
  { devices: ['cuda', 'cpu'], cached: 0, accuracy: 0.95, result: /^failure false no GPU/ },
  { devices: ['cuda'], cached: 1, accuracy: 0.95, result: /^failure.*cache/ },
  { devices: ['cuda'], cached: 0, accuracy: 0.1, result: /^failure.*only 10.0%/ },
] as const)('a container on $devices, $cached cached, scoring $accuracy', ({ devices, cached, accuracy, result }) => {
  const findings = [{ kind: 'no-gpu', message: 'No driver', origins: [] }] as const;
  const results = { featurizing: { computed: 500, cached, devices }, findings, metrics: { accuracy } };
  const { status, gpuUsed, message } = judgeTrial('container', results, 'See the log');
  expect(`${status} ${gpuUsed} ${message}`).toMatch(result);
});

test('--help loads no command and no library but its parser', async () => {
  const hook = `import { writeSync } from 'node:fs';
    export function load(url, context, next) { writeSync(2, url + '\\n'); return next(url, context); }`;
  const register = `require('node:module').register('./hook.mjs', require('node:url').pathToFileURL(__filename))`;
  const env = preloading(`if (require('node:worker_threads').isMainThread) ${register}`, { 'hook.mjs': hook });
  const { stdout, stderr } = await graft(['--help'], { env });
  const loaded = [...stderr.matchAll(/^file:.*\/(?:dist\/(.*)\.c?js|node_modules\/([^/]+).*)$/gm)];
  expect(stdout).toMatch(/doctor/);
  const [own, libraries] = [1, 2].map((group) => loaded.flatMap((match) => match[group] ?? []));
  expect(new Set(libraries)).toEqual(new Set(['commander']));
  const sizes = own
    .filter((name) => name !== 'cli/bin')
    .map((name) => statSync(packagePath('dist', `${name}.js`)).size);
  const helpTexts = buildProgram().commands.flatMap((command) => [
    command.description(),
    ...command.options.flatMap(({ flags, description }) => [flags, description]),
  ]);
  expect(sizes.reduce((a, b) => a + b) - [...new Set(helpTexts)].join('').length).toBeLessThan(15_000);
});
