import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { failure, ok } from '../../layers/doctor/check.js';
import { checkGpu } from '../../layers/doctor/gpu.js';
import { InputError } from '../../layers/errors.js';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { runtimeFault } from '../../layers/networks/engines/onnx.js';
import { findMissingCuda, GpuError } from '../../layers/networks/onnx/cuda.js';
import { prepareNetworks } from '../../layers/networks/prepare.js';
import { GpuRunner, measureDifference } from '../../layers/networks/running/gpu-runner.js';
import type { Outcome } from '../../layers/networks/running/image-network.js';
import { openRunner, type RunnerOptions } from '../../layers/networks/running/runner.js';
import type { Precision } from '../../layers/networks/spec.js';
import { graft } from '../support/cli.js';
import { scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const photo = await scene(60, 40).png().toBuffer();
const notAnImage = Buffer.from('not an image');
// On a machine that has a GPU, this hides it.
const NO_GPU = { CUDA_VISIBLE_DEVICES: '' };

afterEach(() => vi.unstubAllEnvs());

async function open(options: RunnerOptions = {}, precision: Precision = 'fp32') {
  const weightStore = openWeightStore({}, () => {});
  const networks = await prepareNetworks(await chooseSpec({ precision, size: 32 }), weightStore);
  return openRunner(networks, { files: 1, ...options });
}

/** The CPU's workers in a GPU's place, with each feature scaled, or with a failure. */
async function standIn(change: number | Error) {
  const runner = await open();
  const run = async (image: Parameters<typeof runner.run>[0]): Promise<Outcome> => {
    if (change instanceof Error) throw change;
    const outcome = await runner.run(image);
    return outcome.error === undefined ? { values: outcome.values.map((value) => value * change) } : outcome;
  };
  return { ...runner, run };
}

describe('the comparison with the CPU', () => {
  test('a GPU that differs by rounding answers, after a file that is no image', async () => {
    const gpu = await standIn(1 + 1e-6);
    const runner = new GpuRunner(gpu, await open());
    const [bad, ...good] = await Promise.all([notAnImage, photo, photo].map((file) => runner.run(file)));
    expect(bad.error).toBeDefined();
    expect(good).toEqual([await gpu.run(photo), await gpu.run(photo)]);
    expect(runner.placement).toEqual({ device: 'cuda' });
  });

  const FAULTS = [
    [1.001, /differ from the CPU's by 1.0e-3/],
    [Number.NaN, /differ from the CPU's/],
    [new InputError('CUDA driver version is insufficient'), /driver version is insufficient/],
  ] as const;

  test.each(FAULTS)('%s: no image gets an answer', async (change, reason) => {
    const runner = new GpuRunner(await standIn(change), await open());
    const results = await Promise.allSettled([notAnImage, photo, photo].map((file) => runner.run(file)));
    const refused = { status: 'rejected', reason: { name: 'InputError', message: expect.stringMatching(reason) } };
    expect(results).toMatchObject([{ status: 'fulfilled' }, refused, refused]);
  });

  test.each(FAULTS)("%s: in a container, every image gets the CPU's answer", async (change, reason) => {
    const cpu = await open();
    const expected = await cpu.run(photo);
    const runner = new GpuRunner(await standIn(change), cpu, true);
    expect(await Promise.all([runner.run(photo), runner.run(photo)])).toEqual([expected, expected]);
    expect(runner.placement).toEqual({ device: 'cpu', gpuFault: expect.stringMatching(reason) });
  });

  test("with further chances, an image that differs gets the CPU's features, and the last one is refused", async () => {
    const cpu = await open();
    const runner = new GpuRunner(await standIn(1.001), cpu, false, 2);
    expect(await runner.run(photo)).toEqual(await cpu.run(photo));
    await expect(runner.run(photo)).rejects.toThrow(GpuError);
  });

  test("one network's large features do not hide another's fault", () => {
    expect(measureDifference(Float32Array.of(1e6, 3, 4.5), Float32Array.of(1e6, 3, 4), [1, 2])).toBeCloseTo(0.1);
  });
});

test('without a GPU, a container gives the same features on the CPU and says why', async () => {
  vi.stubEnv('CUDA_VISIBLE_DEVICES', NO_GPU.CUDA_VISIBLE_DEVICES);
  vi.stubEnv('NVIDIA_TF32_OVERRIDE', '1');
  const runner = await open({ device: 'cuda', fallsBack: true });
  expect(await runner.run(photo)).toEqual(await (await open()).run(photo));
  await runner.close();
  expect(runner.placement).toEqual({ device: 'cpu', gpuFault: expect.stringMatching(/cuda/i) });
  expect(process.env.NVIDIA_TF32_OVERRIDE).toBe('0');
});

test("CUDA's failures are given in its own words", () => {
  const message =
    '/src/cuda_call.cc:154 CudaCall(ERRTYPE) [with ERRTYPE = cudaError] CUDA failure 100: no CUDA-capable device is detected ; GPU=-1 ; hostname=x';
  expect(runtimeFault(new Error(message))).toBe('CUDA failure 100: no CUDA-capable device is detected');
});

test('a GPU makes fp32 the default, and never takes the place of int8', async () => {
  const specs = await Promise.all(
    [{}, { precision: 'int8' as const }].map((own) => chooseSpec({ device: 'cuda', ...own })),
  );
  expect(specs.flat().map(({ precision }) => precision)).toEqual(['fp32', 'int8']);
  await expect(open({ device: 'cuda' }, 'int8')).rejects.toThrow(GpuError);
  expect((await open({ device: 'cuda', fallsBack: true }, 'int8')).placement?.gpuFault).toMatch(/is in int8/);
});

test.each([
  [['demo', '--size', '32'], /--device cuda cannot be used.*leave out --device/s],
  [['demo', '--precision', 'int8'], /efficientnet-lite0 is in int8/],
  [['demo', '--env', 'dev'], /--compute container/],
  [['predict', 'efficientnet-lite0', 'photo.png'], /--device cuda cannot be used/],
  [['serve', 'efficientnet-lite0', '--port', '0'], /--device cuda cannot be used/],
])('%j is refused, and does not use the CPU', async (args, reason) => {
  const cwd = scratchFolder({ 'photo.png': photo });
  const env = { ...NO_GPU, GRAFT_CACHE_DIR: join(cwd, 'cache') };
  const { code, stdout, stderr } = await graft([...args, '--device', 'cuda'], { cwd, env });
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringMatching(reason)]);
});

describe('doctor', () => {
  const lacking = (pattern: RegExp) => findMissingCuda('linux x64', (library) => !pattern.test(library));
  const works = async () => ok('works');

  test('it names each library that a machine with a driver lacks', () => {
    expect(checkGpu(works, lacking(/cublasLt|cudnn/))).toMatchObject({
      'GPU: CUDA': { status: 'warning', message: 'CUDA 13 is missing (libcublasLt.so.13)' },
      'GPU: cuDNN': { status: 'warning', fix: expect.stringMatching(/LD_LIBRARY_PATH/) },
      'GPU: provider': { fix: expect.stringMatching(/onnxruntime-gpu==\d.* '.*napi-v6\/linux\/x64'$/) },
    });
  });

  test('a machine with no GPU has no problem', () => {
    const checks = [lacking(/./), findMissingCuda('darwin arm64')].map((missing) => checkGpu(works, missing));
    expect(checks).toEqual([
      { GPU: { status: 'skipped', message: expect.stringMatching(/driver is missing/) } },
      { GPU: { status: 'skipped', message: expect.stringMatching(/only for linux x64/) } },
    ]);
  });

  test('a GPU that does not work is only a warning', async () => {
    expect(await checkGpu(async () => failure('wrong', 'mend'), []).GPU).toMatchObject({ status: 'warning' });
  });
});
