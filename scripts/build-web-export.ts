import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { extract } from 'tar';
import { packagePath } from '../layers/assets.js';
import { WEB_FILES } from '../layers/contracts/web-export.js';
import { WEB_TEMPLATE } from '../layers/html/web-folder.js';
import { RUNTIME_VERSION } from './build-runtime.js';
import { bundle } from './bundle.js';

// Of onnxruntime-web at RUNTIME_VERSION.
const WEB_RUNTIME_SHA512 = 'q0y+JrrtukXSzsBWEMccVfqX25LRmosXHF+CaRJmg8pZClzcV7svNc4rKY3jL02Vb7QmRMDs1SigqR4CXAfKYQ==';

/** The CPU build, which is 14 MB of the package's 145, by each file's name in an exported folder. */
const RUNTIME_FILES: Readonly<Record<string, string>> = {
  [WEB_FILES.runtime]: 'package/dist/ort.wasm.min.mjs',
  [WEB_FILES.runtimeLoader]: 'package/dist/ort-wasm-simd-threaded.mjs',
  [WEB_FILES.runtimeWasm]: 'package/dist/ort-wasm-simd-threaded.wasm',
};

/** Makes the files that `graft export --web` copies into every folder. */
export async function buildWebExport(): Promise<void> {
  const source = packagePath('layers/pages/web');
  const target = (name: string): string => join(WEB_TEMPLATE, name);
  const options = { bundle: true, format: 'esm', target: 'es2022', logLevel: 'error' } as const;
  rmSync(WEB_TEMPLATE, { recursive: true, force: true });
  // Not minified, so that users can read it.
  await bundle({ ...options, entryPoints: [join(source, 'graft.ts')], outfile: target(WEB_FILES.module) });
  await bundle({
    ...options,
    entryPoints: [join(source, 'main.tsx')],
    outfile: target(WEB_FILES.pageScript),
    external: [`./${WEB_FILES.module}`],
    minify: true,
  });
  copyFileSync(join(source, 'api.d.ts'), target(WEB_FILES.types));
  const runtime = fetchedWebRuntime();
  for (const [name, path] of Object.entries(RUNTIME_FILES)) copyFileSync(join(runtime, path), target(name));
}

/** Unpacks the files that are needed into `.cache/`, once. As a dependency, the whole package would be installed. */
function fetchedWebRuntime(): string {
  const name = `onnxruntime-web-${RUNTIME_VERSION}`;
  const folder = packagePath('.cache', name);
  const tarball = join(folder, `${name}.tgz`);
  const doneMarker = join(folder, 'complete');
  if (existsSync(doneMarker)) return folder;
  mkdirSync(folder, { recursive: true });
  // The npm that runs the build passes on its own flags, such as those of `npm pack --dry-run --pack-destination`.
  const flags = ['--pack-destination=.', '--global=false', '--dry-run=false', '--ignore-scripts', '--prefer-offline'];
  // On Windows npm is a batch file, which only a shell can start.
  execFileSync('npm', ['pack', ...flags, `onnxruntime-web@${RUNTIME_VERSION}`], {
    cwd: folder,
    stdio: 'pipe',
    shell: process.platform === 'win32',
  });
  const digest = createHash('sha512').update(readFileSync(tarball)).digest('base64');
  if (digest !== WEB_RUNTIME_SHA512)
    throw new Error(`${tarball} has the SHA-512 ${digest}, not ${WEB_RUNTIME_SHA512}.`);
  extract({ file: tarball, cwd: folder, sync: true }, Object.values(RUNTIME_FILES));
  rmSync(tarball);
  writeFileSync(doneMarker, '');
  return folder;
}

/** An exported folder is published without the package, so it has its own licences. `buildLicences` must have run. */
export function writeWebLicences(): void {
  const read = (path: string): string => readFileSync(packagePath(path), 'utf8').trim();
  const sections = [
    [
      `${WEB_FILES.module}, ${WEB_FILES.types}, ${WEB_FILES.pageScript} and ${WEB_FILES.page} are part of Graft.`,
      read('LICENSE'),
    ],
    [`${WEB_FILES.pageScript} includes Preact.`, read('node_modules/preact/LICENSE')],
    [
      `${Object.keys(RUNTIME_FILES).join(', ')} are ONNX Runtime Web ${RUNTIME_VERSION}.`,
      read('dist/onnxruntime/LICENSE'),
      read('dist/onnxruntime/ThirdPartyNotices.txt'),
    ],
  ];
  const text = sections.map((paragraphs) => `${'='.repeat(100)}\n${paragraphs.join('\n\n')}\n\n`).join('');
  writeFileSync(join(WEB_TEMPLATE, WEB_FILES.licences), text);
}
