import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

// By the package's own name, which resolves alike from the source, from dist/ and from a Lambda layer.
const ROOT: string = dirname(createRequire(import.meta.url).resolve('graft-vision/package.json'));

export function packagePath(...parts: readonly string[]): string {
  return join(ROOT, ...parts);
}

/** A file that the build makes and the package ships. It is under `dist/cloud` so that the container's build sees it too. */
export function assetPath(name: string): string {
  return packagePath('dist/cloud/assets', name);
}
