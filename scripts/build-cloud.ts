import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import type { BuildOptions, Plugin, PluginBuild } from 'esbuild';
import { packagePath } from '../layers/assets.js';
import { GRAFT_VERSION } from '../layers/release.js';
import { openStore } from '../layers/storage/locations.js';
import { writeJson } from '../layers/storage/store.js';
import { RUNTIME_VERSION } from './build-runtime.js';
import { bundle } from './bundle.js';

const NATIVE_PACKAGES: readonly string[] = ['sharp', '@napi-rs/image', 'libheif-js', 'h5wasm', '@duckdb/node-api'];
const LIBRARY = 'library';

// CommonJS, because Node itself then finds a layer through NODE_PATH, alike on Lambda and in the container.
const BUNDLE: BuildOptions = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  mainFields: ['module', 'main'],
  logLevel: 'error',
};

const libraryFromLayer: Plugin = {
  name: 'library-from-layer',
  setup(bundler: PluginBuild): void {
    bundler.onResolve({ filter: /layers\/handlers\.js$/ }, () => ({
      path: 'graft-vision/steps',
      external: true,
    }));
  },
};

/** Lays out `dist/cloud`: the functions' zips, the library's layer, and the container's build context. */
export async function buildCloud(): Promise<void> {
  const cloud = openStore(packagePath('dist/cloud'));

  await bundle({
    ...BUNDLE,
    entryPoints: {
      steps: packagePath('dist/layers/handlers.js'),
      'dist/layers/networks/running/worker': packagePath('dist/layers/networks/running/worker.js'),
    },
    outdir: cloud.locate(LIBRARY),
    external: [...NATIVE_PACKAGES],
    define: { 'import.meta.url': '__filename' },
  });
  const exports = { './steps': './steps.js', './package.json': './package.json' };
  const imports = { '#onnxruntime': 'onnxruntime-node' };
  await writeJson(cloud, `${LIBRARY}/package.json`, {
    name: 'graft-vision',
    version: GRAFT_VERSION,
    type: 'commonjs',
    exports,
    imports,
  });

  for (const file of readdirSync(packagePath('functions'))) {
    const folder = `functions/${parse(file).name}`;
    await bundle({
      ...BUNDLE,
      entryPoints: [packagePath('functions', file)],
      outfile: cloud.locate(`${folder}/index.js`),
      plugins: [libraryFromLayer],
    });
    await writeJson(cloud, `${folder}/package.json`, { type: 'commonjs' });
  }

  const dependencies = {
    ...Object.fromEntries(NATIVE_PACKAGES.map((name) => [name, installedVersion(name)])),
    'onnxruntime-node': RUNTIME_VERSION,
  };
  await writeJson(cloud, 'native/package.json', { private: true, dependencies });
  cpSync(packagePath('infra/Dockerfile'), cloud.locate('Dockerfile'));
}

function installedVersion(name: string): string {
  return (
    JSON.parse(readFileSync(join(packagePath('node_modules'), name, 'package.json'), 'utf8')) as { version: string }
  ).version;
}
