import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { expect, test, vi } from 'vitest';
import { BIN, graft } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { contentOf } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';

const data = await digitFolder([...'0123456789'], 50);
const argsFor = (out: string, cache: string) => [
  'train',
  data,
  '--size',
  '160',
  '--reg-param',
  '0.1',
  '--out',
  out,
  '--cache-dir',
  cache,
  '--json',
];
const filesIn = (out: string) =>
  Object.fromEntries(contentOf(out).map(([path]) => [relative(out, path), readFileSync(path, 'utf8')]));
const [undisturbed, fullCache] = [scratchFolder(), scratchFolder()];
await graft(argsFor(undisturbed, fullCache));
const expected = filesIn(undisturbed);

test.each(['SIGINT', 'SIGKILL'] as const)(
  'after %s, the same command resumes and gives the same model',
  async (signal) => {
    const [out, cache] = [scratchFolder(), scratchFolder()];
    const child = spawn(process.execPath, [BIN, ...argsFor(out, cache)], { stdio: 'ignore' });
    const hasPack = () => readdirSync(cache, { recursive: true }).some((name) => String(name).endsWith('.pack'));
    await vi.waitUntil(hasPack, { interval: 5, timeout: 200_000 });
    child.kill(signal);
    await once(child, 'exit');
    expect(readdirSync(out)).toEqual([]);

    const { stdout } = await graft(argsFor(out, cache));
    expect(JSON.parse(stdout).featurizing.cached).toBeGreaterThan(0);
    expect(filesIn(out)['model.json']).toBe(expected['model.json']);
  },
);

test('two runs at once on one cache give the same model', async () => {
  const [cache, ...outs] = [scratchFolder(), scratchFolder(), scratchFolder()];
  await Promise.all(outs.map((out) => graft(argsFor(out, cache))));
  for (const out of outs) expect(filesIn(out)['model.json']).toBe(expected['model.json']);
});

test('a disk that takes no more leaves the earlier results whole', () => {
  const out = scratchFolder(expected);
  const command = [process.execPath, BIN, ...argsFor(out, fullCache), '--seed', '7'];
  const { status, stderr } = spawnSync('sh', ['-c', 'ulimit -f 400; exec "$@"', 'sh', ...command], {
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/Error: Writing in .* Check the disk and run again\.\n$/),
  ]);
  expect(filesIn(out)).toEqual(expected);
});
