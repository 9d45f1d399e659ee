import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { claimTemporaryPath, removeLeftovers } from '../../layers/storage/leftovers.js';
import { openStore } from '../../layers/storage/locations.js';
import { graft } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const built = (name: string) => JSON.stringify(pathToFileURL(packagePath(`dist/layers/storage/${name}.js`)));
const ownIn = (folder: string) => readdirSync(folder).filter((name) => name.includes('graft'));

/** Starts a process that holds a temporary folder in `temp`, and is halfway through writing a file in `out`. */
async function startWriter(out: string, temp: string) {
  const program = `import { openStore } from ${built('locations')};
    import { withTemporaryFolder } from ${built('temporary')};
    setInterval(() => {}, 1000);
    async function* body() { yield 'half'; console.log('ready'); await new Promise(() => {}); }
    await withTemporaryFolder('test', async (path) => {
      await openStore(path).write('inner/file', 'x');
      await openStore('.').write('out.txt', body());
    });`;
  const child = spawn(process.execPath, ['--input-type=module', '--eval', program], {
    cwd: out,
    env: { ...process.env, TMPDIR: temp },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  return child;
}

test("later commands remove a killed process's files, and leave those of a live one", async () => {
  const out = scratchFolder();
  const temp = scratchFolder();
  await startWriter(out, temp);
  const alive = [ownIn(out), ownIn(temp)];
  const killed = await startWriter(out, temp);
  killed.kill('SIGKILL');
  await once(killed, 'exit');
  expect([ownIn(out).length, ownIn(temp).length]).toEqual([2, 2]);

  await openStore(out).write('other.txt', 'x');
  await graft(['cache'], { env: { TMPDIR: temp } });
  expect([ownIn(out), ownIn(temp)]).toEqual(alive);
});

test("a file whose owner cannot be asked goes after a week, and a user's file never does", () => {
  const users = ['.graft-notes.tmp', '.labels.csv.graft-watch', 'graft-networks', 'graft-run-photos', 'x.tmp'];
  const ofOtherMachine = '.graft-00000000-999999999-0123456789abcdef.tmp';
  const ofEarlierRelease = '.graft-3b241101-e2bb-4255-8caf-4136c566a962.tmp';
  const folder = scratchFolder(
    Object.fromEntries([...users, ofOtherMachine, ofEarlierRelease].map((name) => [name, 'x'])),
  );
  expect(removeLeftovers(folder)).toBe(false);

  vi.setSystemTime(Date.now() + 8 * 24 * 3600_000);
  onTestFinished(() => void vi.useRealTimers());
  expect(removeLeftovers(folder)).toBe(true);
  expect(readdirSync(folder).sort()).toEqual(users);
});

test('a file from before a restart goes, although a process has its id again', () => {
  const folder = scratchFolder({ [basename(claimTemporaryPath(scratchFolder()))]: 'x' });
  expect(removeLeftovers(folder)).toBe(false);

  vi.setSystemTime(Date.now() + 20 * 365 * 24 * 3600_000);
  onTestFinished(() => void vi.useRealTimers());
  expect(removeLeftovers(folder)).toBe(true);
});
