import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { AssetHashType, DockerImage, FileSystem } from 'aws-cdk-lib';
import { Architecture, Code, type ILayerVersion, LayerVersion, Runtime, RuntimeFamily } from 'aws-cdk-lib/aws-lambda';
import { Construct } from 'constructs';

export const RUNTIME: Runtime = new Runtime('nodejs24.x', RuntimeFamily.NODEJS);

// A function with its layers may take 250 MiB, and these are builds for browsers and bundlers.
const UNUSED_BUILDS: readonly string[] = [
  'h5wasm/dist/esm',
  'h5wasm/dist/iife',
  'libheif-js/libheif',
  'libheif-js/libheif-wasm/libheif-bundle.mjs',
  'libheif-js/libheif-wasm/libheif.wasm',
];

/** A path in what the build made for the cloud. */
export function cloudPath(...segments: readonly string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve('graft-vision/package.json')), 'dist/cloud', ...segments);
}

/** The library and its native dependencies, as Lambda layers. */
export class Layers extends Construct {
  readonly all: ILayerVersion[];

  constructor(scope: Construct, id: string) {
    super(scope, id);
    // The library moves under node_modules only here, because npm leaves any such folder out of a package.
    const library = (folder: string): void => {
      const root = join(folder, 'node_modules/graft-vision');
      cpSync(cloudPath('library'), root, { recursive: true });
      cpSync(cloudPath('assets'), join(root, 'dist/cloud/assets'), { recursive: true });
    };
    this.all = [
      this.layer('Library', "Graft's library and embedded networks", ['library', 'assets'], library),
      this.layer('Native', 'Image decoders, DuckDB and ONNX Runtime for Linux x64', ['native'], installForLambda),
    ];
  }

  private layer(
    id: string,
    description: string,
    sources: readonly string[],
    fill: (folder: string) => void,
  ): ILayerVersion {
    const tryBundle = (output: string): boolean => {
      fill(join(output, 'nodejs'));
      return true;
    };
    const extraHash = readFileSync(new URL(import.meta.url), 'utf8');
    const code = Code.fromAsset(cloudPath(sources[0]), {
      assetHashType: AssetHashType.CUSTOM,
      assetHash: sources.map((source) => FileSystem.fingerprint(cloudPath(source), { extraHash })).join(),
      // The CDK wants an image to fall back on, but the local step either works or throws.
      bundling: { image: DockerImage.fromRegistry('scratch'), local: { tryBundle } },
    });
    return new LayerVersion(this, id, {
      description,
      code,
      compatibleRuntimes: [RUNTIME],
      compatibleArchitectures: [Architecture.X86_64],
    });
  }
}

// Whatever machine deploys, Lambda needs the binaries for Linux x64, and has no room for the others.
function installForLambda(folder: string): void {
  cpSync(cloudPath('native'), folder, { recursive: true });
  const flags = [
    '--os=linux',
    '--cpu=x64',
    '--libc=glibc',
    '--ignore-scripts',
    '--no-bin-links',
    '--no-package-lock',
    '--prefer-offline',
  ];
  // On Windows npm is a batch file, which only a shell can start. There, `--prefix=.` makes npm 10 link the folder into
  // itself, so the folder's own package.json is what tells npm where to install.
  execFileSync('npm', ['install', ...flags], {
    cwd: folder,
    stdio: 'pipe',
    shell: process.platform === 'win32',
  });
  const binaries = join(folder, 'node_modules/onnxruntime-node/bin/napi-v6');
  keepOnly(binaries, 'linux');
  keepOnly(join(binaries, 'linux'), 'x64');
  for (const unused of UNUSED_BUILDS) rmSync(join(folder, 'node_modules', unused), { recursive: true, force: true });
}

function keepOnly(folder: string, kept: string): void {
  for (const name of readdirSync(folder)) if (name !== kept) rmSync(join(folder, name), { recursive: true });
}
