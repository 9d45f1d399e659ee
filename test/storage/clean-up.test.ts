import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { withTemporaryFolder } from '../../layers/storage/temporary.js';
import { BIN, graft } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const data = await digitFolder(['a', 'b', 'c', 'd'], 50);
const built = (name: string) => JSON.stringify(pathToFileURL(packagePath(`dist/layers/storage/${name}.js`)));
const hasDraft = (folder: string) => readdirSync(folder).some((name) => name.endsWith('.tmp'));
// Node's compile cache and ONNX Runtime keep files of their own there.
const leftIn = (temp: string) => readdirSync(temp).filter((name) => name.includes('graft'));

async function interrupt(
  args: string[],
  isBusy: (cwd: string, temp: string) => boolean,
  { signal = 'SIGINT' as NodeJS.Signals, files = {} } = {},
) {
  const [cwd, temp] = [scratchFolder(files), scratchFolder()];
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, TMPDIR: temp }, stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exit = once(child, 'exit');
  await vi.waitUntil(() => isBusy(cwd, temp), { timeout: 60_000, interval: 5 });
  child.kill(signal);
  const [code, endedBy] = await exit;
  return { cwd, temp, ending: endedBy ?? code, beside: readdirSync(cwd), inTemp: leftIn(temp) };
}

test('Ctrl-C during train leaves no run folder and no temporary one', async () => {
  const result = await interrupt([BIN, 'train', data], (_, temp) => leftIn(temp).length > 0);
  expect(result).toMatchObject({ ending: 'SIGINT', beside: [], inTemp: [] });
});

test('the run after a killed one removes its run folder and its temporary one', async () => {
  const { cwd, temp } = await interrupt([BIN, 'train', data], (_, temp) => leftIn(temp).length > 0, {
    signal: 'SIGKILL',
  });
  expect([readdirSync(join(cwd, 'runs')).length, leftIn(temp).length > 0]).toEqual([1, true]);
  await graft(['train', scratchFolder()], { cwd, env: { TMPDIR: temp } });
  expect([readdirSync(join(cwd, 'runs')), leftIn(temp)]).toEqual([[], []]);
});

test.each(['csv', 'parquet'])('Ctrl-C while writing %s leaves no draft', async (format) => {
  const result = await interrupt([BIN, 'featurize', data, '--out', `features.${format}`], hasDraft);
  expect(result).toMatchObject({ ending: 'SIGINT', beside: [], inTemp: [] });
});

// It writes until `finish` is called.
const program = (handler = '') => [
  '--input-type=module',
  '--eval',
  `import { openStore } from ${built('locations')};
  import { withTemporaryFolder } from ${built('temporary')};
  const alive = setInterval(() => {}, 1000);
  let finish;
  const finished = new Promise((resolve) => (finish = resolve));
  ${handler}
  async function* body() { yield Buffer.from('new'); await finished; }
  await withTemporaryFolder('test', () => openStore('.').write('out.txt', body()));
  clearInterval(alive);`,
];

test.each([
  ['SIGINT', '', 'SIGINT', 'old'],
  ['SIGTERM', '', 'SIGTERM', 'old'],
  ['SIGHUP', '', 'SIGHUP', 'old'],
  ['SIGINT', "process.on('SIGINT', () => process.exit(7));", 7, 'old'],
  ['SIGINT', "process.once('SIGINT', finish);", 0, 'new'],
] as const)(
  '%s in a program with the handler "%s" ends with %s and the %s file',
  async (signal, handler, ending, kept) => {
    const result = await interrupt(program(handler), hasDraft, { signal, files: { 'out.txt': 'old' } });
    expect(result).toMatchObject({ ending, beside: ['out.txt'], inTemp: [] });
    expect(readFileSync(join(result.cwd, 'out.txt'), 'utf8')).toBe(kept);
  },
);

test('work that fails takes its folder and its listeners away', async () => {
  const before = process.listenerCount('SIGINT');
  const folder = await withTemporaryFolder('test', (path) => Promise.reject(path)).catch((path) => path);
  expect(() => readdirSync(folder)).toThrow('ENOENT');
  expect(process.listenerCount('SIGINT')).toBe(before);
});

test('a second Ctrl-C does not wait for what the first began to save', async () => {
  const stalled = `import { saveBeforeEnding } from ${built('clean-up')};
    saveBeforeEnding(() => new Promise(() => process.kill(process.pid, 'SIGTERM')));`;
  // The second signal is another kind, to show which one ended the process.
  expect(await interrupt(program(stalled), hasDraft)).toMatchObject({ ending: 'SIGTERM', beside: [], inTemp: [] });
});
