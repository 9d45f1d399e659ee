import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { InputError } from '../../layers/index.js';
import { loadRuntime, PLATFORMS } from '../../layers/networks/onnx/runtime.js';
import manifest from '../../package.json' with { type: 'json' };

test('the platforms are those that the packaged ONNX Runtime has a binary for', () => {
  const found = readdirSync(packagePath('dist/onnxruntime/bin'), { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.node'))
    .map((path) => dirname(path).split(/[\\/]/).slice(-2).join(' '));
  expect(found.sort()).toEqual([...PLATFORMS].sort());
});

test('the runtime, its types and the cloud all have one version', async () => {
  const native = JSON.parse(readFileSync(packagePath('dist/cloud/native/package.json'), 'utf8'));
  const { node } = (await loadRuntime()).env.versions;
  expect([manifest.dependencies['onnxruntime-common'], native.dependencies['onnxruntime-node']]).toEqual([node, node]);
});

test.each([
  ['darwin', 'x64', /no binary for Intel Macs\..*arm64 build.*Linux container/],
  ['freebsd', 'x64', /no binary for freebsd x64\. Use Linux or Windows/],
  ['linux', 'arm', /no binary for linux arm\. Use Linux or Windows/],
])('loading on %s %s says what to do', async (platform, arch, message) => {
  const pretend = (values: object) => {
    for (const [name, value] of Object.entries(values)) Object.defineProperty(process, name, { value });
  };
  const real = { platform: process.platform, arch: process.arch };
  onTestFinished(() => pretend(real));
  pretend({ platform, arch });
  const error = await loadRuntime().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
