/**
 * `npm test`. Vitest finishes all set-up before its first test, and cannot run a serial project beside a parallel one,
 * which leaves a core idle for half of the run. So the projects get Vitest processes of their own, in two lanes:
 *
 *     quick and runs ────────────┬─ tools ─────────┬─ one report
 *     installing the tools ──────┴─ cloud ─────────┘
 *
 * With arguments, such as a file's name, it runs Vitest once with those.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../layers/assets.js';

const VITEST: string = packagePath('node_modules/vitest/vitest.mjs');
const REPORTS: string = packagePath('.cache/test-reports');

// The Python packages are installed without bytecode, so each is compiled on its first import and must stay compiled.
const env = { ...process.env, PYTHONDONTWRITEBYTECODE: '', PYTHONPYCACHEPREFIX: packagePath('.cache/python-bytecode') };
const failedSteps: string[] = [];

/** Runs a Node program and says whether it succeeded. */
async function run(step: string, ...args: readonly string[]): Promise<boolean> {
  // On a terminal, each Vitest would redraw its live summary over the other's.
  const child = spawn(process.execPath, args, { cwd: packagePath(), env, stdio: ['ignore', 'pipe', 'inherit'] });
  child.stdout.on('data', (chunk: Buffer) => process.stdout.write(chunk));
  const [code] = await once(child, 'close');
  if (code !== 0) failedSteps.push(step);
  return code === 0;
}

function install(tool: 'tensorflow' | 'localstack'): Promise<boolean> {
  return run(`installing ${tool}`, packagePath('dist/scripts/install-test-tools.js'), tool);
}

function runProjects(...projects: readonly string[]): Promise<boolean> {
  const name = projects.join('+');
  const reporters = ['--reporter=default', '--reporter=blob', `--outputFile.blob=${join(REPORTS, `${name}.json`)}`];
  return run(`the ${name} tests`, VITEST, 'run', ...projects.map((project) => `--project=${project}`), ...reporters);
}

async function runEverything(): Promise<void> {
  rmSync(REPORTS, { recursive: true, force: true });
  const installing = Promise.all([install('tensorflow'), install('localstack')]);
  const runOnceInstalled = async (name: string): Promise<boolean> =>
    (await installing).every(Boolean) && runProjects(name);
  await Promise.all([runProjects('quick', 'runs').then(() => runOnceInstalled('tools')), runOnceInstalled('cloud')]);
  const reporters = ['--reporter=dot', '--reporter=./test/support/file-times.ts'];
  await run('the merged report', VITEST, 'run', `--merge-reports=${REPORTS}`, ...reporters);
}

const args: readonly string[] = process.argv.slice(2);
await (args.length > 0 ? run('the tests', VITEST, 'run', ...args) : runEverything());
if (failedSteps.length > 0) {
  console.error(`Failed: ${failedSteps.join(', ')}. The causes are above.`);
  process.exitCode = 1;
}
