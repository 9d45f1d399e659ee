/** What ONNX Runtime needs to run on an NVIDIA GPU, and how to get it. */

import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { InputError, messageOf } from '../../errors.js';
import { listed } from '../../wording.js';

/** Why a GPU cannot be used. */
export interface GpuFault {
  /** A sentence with no full stop. */
  readonly message: string;
  readonly fix: string;
}

export interface MissingPart extends GpuFault {
  readonly part: 'platform' | 'driver' | 'CUDA' | 'cuDNN' | 'provider';
}

export class GpuError extends InputError {
  constructor(readonly faults: readonly GpuFault[]) {
    const lines = faults.map(({ message, fix }) => `- ${message}.\n  ${fix}`);
    super(['--device cuda cannot be used:', ...lines, 'To use the CPU, leave out --device.'].join('\n'));
  }
}

/** For a failure that no missing file explains. */
export const GPU_REQUIREMENTS: string =
  'Check with nvidia-smi that the driver is version 580 or later, and that the GPU is free and a Turing (2018) or newer';

// The provider links to these. It opens cuDNN only when it first needs it.
const CUDA_LIBRARIES = ['libcudart.so.13', 'libcublas.so.13', 'libcublasLt.so.13', 'libcurand.so.10'] as const;
const PROVIDER_FILES = ['libonnxruntime_providers_shared.so', 'libonnxruntime_providers_cuda.so'] as const;

/** Everything that this machine lacks, in the order in which to install it. */
export function findMissingCuda(
  platform: string = `${process.platform} ${process.arch}`,
  isInstalled: (library: string) => boolean = isOnLibraryPath,
): MissingPart[] {
  if (platform !== 'linux x64') {
    const message = `ONNX Runtime's Node package has CUDA only for linux x64, and this is ${platform}`;
    return [{ part: 'platform', message, fix: 'Use a machine with Linux on x64' }];
  }
  const check = (part: MissingPart['part'], name: string, libraries: readonly string[], fix: string): MissingPart[] => {
    const absent = libraries.filter((library) => !isInstalled(library));
    return absent.length > 0 ? [{ part, message: `${name} is missing (${listed(absent)})`, fix }] : [];
  };
  const onPath = 'or add its folder to LD_LIBRARY_PATH';
  return [
    ...check('driver', "NVIDIA's driver", ['libcuda.so.1'], "Install NVIDIA's driver, version 580 or later"),
    ...check(
      'CUDA',
      'CUDA 13',
      CUDA_LIBRARIES,
      `Install it from https://developer.nvidia.com/cuda-downloads ${onPath}`,
    ),
    ...check('cuDNN', 'cuDNN 9', ['libcudnn.so.9'], `Install it from https://developer.nvidia.com/cudnn ${onPath}`),
    ...findMissingProvider(),
  ];
}

/** ONNX Runtime looks for its provider only beside itself. Graft's package leaves it out, since it takes 270 MB. */
function findMissingProvider(): MissingPart[] {
  const require = createRequire(import.meta.url);
  const root = join(require.resolve('#onnxruntime'), '../..');
  const folder = join(root, 'bin/napi-v6/linux/x64');
  if (PROVIDER_FILES.every((name) => existsSync(join(folder, name)))) return [];
  const { version } = require(join(root, 'package.json')) as { version: string };
  // The files are the same for every Python. Naming one lets an older pip fetch them.
  const fetch = `pip install --no-deps --python-version 3.12 --target ort-gpu onnxruntime-gpu==${version}`;
  const copy = `cp ort-gpu/onnxruntime/capi/libonnxruntime_providers_*.so '${folder.replaceAll("'", "'\\''")}'`;
  return [{ part: 'provider', message: "ONNX Runtime's CUDA provider is missing", fix: `Run: ${fetch} && ${copy}` }];
}

/** Asks the system's own loader. A library that it finds fails later, for not being an addon of Node's. */
function isOnLibraryPath(library: string): boolean {
  try {
    process.dlopen({ exports: {} }, library);
    return true;
  } catch (error) {
    return !messageOf(error).startsWith(`${library}:`);
  }
}

/**
 * TF32 keeps 10 of a float's 23 bits in convolutions and matrix products, and ONNX Runtime turns it on. Its Node binding
 * cannot pass `use_tf32`, but cuBLAS and cuDNN obey this variable. They see it only if the main thread sets it.
 */
export function turnOffTf32(): void {
  process.env.NVIDIA_TF32_OVERRIDE = '0';
}
