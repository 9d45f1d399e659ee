import { InputError } from '../../errors.js';
import { findMissingCuda, GPU_REQUIREMENTS, GpuError, type GpuFault, turnOffTf32 } from '../onnx/cuda.js';
import type { Frames } from './frames.js';
import type { NetworkSettings, Outcome, Placement } from './image-network.js';
import type { RunOptions } from './joined-network.js';
import { NetworkPool } from './network-pool.js';

type Workers = Pick<NetworkPool, 'capacity' | 'run' | 'close'>;
type Network = Pick<NetworkSettings, 'name' | 'isInt8'> & Partial<Pick<NetworkSettings, 'engine'>>;

export interface GpuOptions extends RunOptions {
  /** Whether to use the CPU if the GPU cannot be used, and say why in `placement`. @default throw an InputError */
  readonly fallsBack?: boolean;
}

// As a share of the length of a network's features. On an H100, rounding gave at most 7e-6, and TF32 at least 6e-4.
const MAX_DIFFERENCE = 1e-4;
// In one image in a hundred, rounding makes a transformer merge other tokens, so one difference proves nothing.
const TRANSFORMER_CHANCES = 3;

/** Runs networks on a GPU, once it has given an image the same features as the CPU. */
export class GpuRunner {
  placement?: Placement;
  readonly capacity: number;

  /** The workers that answer, once that is settled. */
  private chosen?: Workers;
  private trials: Promise<unknown> = Promise.resolve();
  private refusal?: GpuError;

  constructor(
    private readonly gpu: Workers,
    private readonly cpu: Workers,
    private readonly fallsBack: boolean = false,
    /** It gives up when this many images have differed. The earlier ones get the CPU's features. */
    private chances: number = 1,
  ) {
    this.capacity = Math.max(gpu.capacity, cpu.capacity);
  }

  static async open(
    networks: readonly NetworkSettings[],
    { fallsBack, ...options }: GpuOptions,
    openOnCpu: () => Promise<Workers>,
  ): Promise<GpuRunner> {
    if (!fallsBack) requireGpuFor(networks);
    const chances = networks.some(({ isLarge }) => isLarge) ? TRANSFORMER_CHANCES : 1;
    const runner = new GpuRunner(await NetworkPool.open(networks, options), await openOnCpu(), fallsBack, chances);
    const faults = fallsBack ? findObstacles(networks) : [];
    if (faults.length > 0) runner.giveUp(faults);
    return runner;
  }

  run(image: Uint8Array | Frames): Promise<Outcome> {
    if (this.chosen) return this.chosen.run(image);
    // Until a file has proved to be an image and settled the matter, they go one at a time.
    const trial = this.trials.then(() => (this.chosen ? undefined : this.runOnBoth(image)));
    this.trials = trial.catch(() => {});
    return trial.then((outcome) => outcome ?? this.run(image));
  }

  async close(): Promise<void> {
    await this.trials;
    await Promise.all([this.gpu.close(), this.cpu.close()]);
  }

  private async runOnBoth(image: Uint8Array | Frames): Promise<Outcome> {
    if (this.refusal) throw this.refusal;
    // The CPU goes first, so that a fault of the file's or the network's is not blamed on the GPU.
    const expected = await this.cpu.run(image);
    if (expected.error !== undefined) return expected;
    const outcome = await this.gpu.run(image).catch((error: unknown): Outcome => {
      if (error instanceof InputError) return { error: error.message };
      throw error;
    });
    const fault = findDisagreement(outcome, expected);
    if (fault && outcome.error === undefined && --this.chances > 0) return expected;
    if (fault) this.giveUp([fault]);
    else {
      this.chosen = this.gpu;
      this.placement = { device: 'cuda' };
    }
    await (fault ? this.gpu : this.cpu).close();
    return fault ? expected : outcome;
  }

  private giveUp(faults: readonly GpuFault[]): void {
    if (!this.fallsBack) {
      this.refusal = new GpuError(faults);
      throw this.refusal;
    }
    this.chosen = this.cpu;
    this.placement = { device: 'cpu', gpuFault: faults.map(({ message }) => message).join('; ') };
  }
}

/** Refuses networks that no GPU runs, and a machine that lacks something. */
export function requireGpuFor(networks: readonly Network[]): void {
  const faults = findObstacles(networks);
  if (faults.length > 0) throw new GpuError(faults);
}

function findObstacles(networks: readonly Network[]): GpuFault[] {
  const int8 = networks.find(({ isInt8 }) => isInt8);
  if (int8) {
    const fix = 'A model keeps the precision that it was trained in. Train with --device cuda, and no --precision int8';
    return [{ message: `${int8.name} is in int8, which runs only on CPUs, and a GPU needs fp32`, fix }];
  }
  if (networks.some(({ engine }) => engine === 'tensorflow'))
    return [{ message: "TensorFlow's Node package has no build for CUDA 13", fix: 'Export the network as ONNX' }];
  // Before any of NVIDIA's libraries is loaded.
  turnOffTf32();
  return findMissingCuda();
}

function findDisagreement(outcome: Outcome, expected: Outcome & { readonly error?: undefined }): GpuFault | undefined {
  if (outcome.error !== undefined)
    return { message: `The first image failed on the GPU alone: ${outcome.error}`, fix: GPU_REQUIREMENTS };
  const difference = measureDifference(outcome.values, expected.values, expected.widths);
  if (difference <= MAX_DIFFERENCE) return undefined;
  return {
    message: `The GPU's features of an image differ from the CPU's by ${difference.toExponential(1)} of their length, and the limit is ${MAX_DIFFERENCE.toExponential()}`,
    fix: 'Set NVIDIA_TF32_OVERRIDE=0 before Node starts, and update the driver, CUDA and cuDNN',
  };
}

/** The largest relative distance of any one network's features, so that large features cannot hide a fault in small ones. */
export function measureDifference(
  values: Float32Array,
  expected: Float32Array,
  widths: readonly number[] = [expected.length],
): number {
  if (values.length !== expected.length) return Infinity;
  let largest = 0;
  let at = 0;
  for (const width of widths) {
    let squaredDistance = 0;
    let squaredLength = 0;
    for (const end = at + width; at < end; at++) {
      squaredDistance += (values[at] - expected[at]) ** 2;
      squaredLength += expected[at] ** 2;
    }
    if (squaredDistance !== 0) largest = Math.max(largest, Math.sqrt(squaredDistance / squaredLength));
  }
  return largest;
}
