import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { pythonWith } from '../../scripts/python.js';
import { findSample } from '../support/docs.js';
import { scratchFolder } from '../support/scratch.js';

const path = packagePath('infra/Dockerfile');
const commands = [
  ...readFileSync(path, 'utf8')
    .replaceAll('\\\n', '')
    .matchAll(/^RUN (.*)/gm),
].map(([, line]) => line);

test.each([
  ['the container', () => readFileSync(path, 'utf8')],
  ["the manual's server", () => findSample('dockerfile', '"serve"')],
])('hadolint finds nothing in the Dockerfile of %s', (_, read) => {
  const input = read();
  expect(input).toMatch(/^FROM /m);
  const python = pythonWith('hadolint', packagePath('test/infra/requirements.txt'));
  const { status, stdout } = spawnSync(join(dirname(python), 'hadolint'), ['--no-color', '-'], {
    input,
    encoding: 'utf8',
  });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});

test("the build gives Node no script but ONNX Runtime's installer, so it never loads TensorFlow", () => {
  expect(commands.join('\n').match(/(?<!\S)node \S+/g)).toEqual(['node script/install']);
});

const PROVIDER = 'libonnxruntime_providers_cuda.so';

/** Runs the last stage's check on empty libraries that link as the real ones do. */
function checkWithout(missing: string) {
  const cwd = scratchFolder({ ldconfig: '#!/bin/sh\nfor name in lib*; do echo "\t$name (libc6) => $PWD/$name"; done' });
  chmodSync(join(cwd, 'ldconfig'), 0o755);
  const link = (name: string, ...needed: string[]) =>
    execFileSync('c++', ['-shared', '-o', name, `-Wl,-soname,${name},--no-as-needed`, ...needed, '-xc', '/dev/null'], {
      cwd,
    });
  for (const name of ['libcuda.so.1', 'libcublas.so.13', 'libcudnn.so.9']) link(name);
  link(PROVIDER, 'libcuda.so.1', 'libcublas.so.13');
  for (const name of ['libcuda.so.1', missing]) rmSync(join(cwd, name), { force: true });
  const env = { PATH: `${cwd}:${process.env.PATH}`, LD_LIBRARY_PATH: cwd };
  const check = commands[commands.length - 1];
  const { status, stdout, stderr } = spawnSync('bash', ['--norc', '-o', 'pipefail', '-c', check], {
    cwd,
    env,
    encoding: 'utf8',
  });
  return { passed: status === 0, output: stdout + stderr };
}

test("the check of CUDA's libraries passes without the driver's", () => {
  expect(checkWithout('libcuda.so.1')).toEqual({ passed: true, output: '' });
});

test.each([PROVIDER, 'libcublas.so.13', 'libcudnn.so.9'])('it fails without %s, and names it', (name) => {
  expect(checkWithout(name)).toEqual({ passed: false, output: expect.stringContaining(name) });
});
