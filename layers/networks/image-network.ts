import type { InferenceSession } from 'onnxruntime-node';
import { messageOf } from '../errors.js';
import type { Fit } from '../images/pixels.js';
import { type Device, loadRuntime, openSession, type Runtime } from './onnx/runtime.js';

export interface NetworkSettings {
  /** An ONNX file from uint8 RGBX `pixels` to one float output. */
  readonly file: string;
  readonly size: number;
  readonly fit: Fit;
  /** `cuda` falls back to the CPU. */
  readonly device: Device;
}

export interface Placement {
  readonly device: Device;
  /** Why the GPU was asked for and not used. */
  readonly gpuFault?: string;
}

/** One single-threaded inference session. A session for each core beats one session on all cores. */
export class ImageNetwork {
  private constructor(
    private readonly runtime: Runtime,
    private readonly session: InferenceSession,
    private readonly settings: NetworkSettings,
    readonly placement: Placement,
  ) {}

  static async open(settings: NetworkSettings): Promise<ImageNetwork> {
    const { file, size, device } = settings;
    const runtime = await loadRuntime();
    let gpuFault: string | undefined;
    if (device === 'cuda') {
      try {
        const session = await openSession(file, { executionProviders: ['cuda'], intraOpNumThreads: 1 });
        const network = new ImageNetwork(runtime, session, settings, { device });
        // cuDNN loads on the first run, not with the session.
        await network.run([new Uint8Array(size * size * 4)]);
        return network;
      } catch (error) {
        gpuFault = messageOf(error)
          .split('\n')[0]
          .replace(/^.*\] : /, '');
      }
    }
    const session = await openSession(file, { intraOpNumThreads: 1, freeDimensionOverrides: { batch: 1, size } });
    return new ImageNetwork(runtime, session, settings, { device: 'cpu', gpuFault });
  }

  /** One output for each square of RGBX pixels. */
  async run(squares: readonly Uint8Array[]): Promise<Float32Array[]> {
    // A GPU needs the whole batch to be busy. On a CPU, a batch only overflows the cache.
    if (this.placement.device === 'cuda' && squares.length > 1)
      return this.runBatch(Buffer.concat(squares), squares.length);
    const outputs: Float32Array[] = [];
    for (const square of squares) outputs.push(...(await this.runBatch(square, 1)));
    return outputs;
  }

  private async runBatch(pixels: Uint8Array, count: number): Promise<Float32Array[]> {
    const { size } = this.settings;
    const outputs = await this.session.run({
      pixels: new this.runtime.Tensor('uint8', pixels, [count, size, size, 4]),
    });
    const values = outputs[this.session.outputNames[0]].data as Float32Array;
    const width = values.length / count;
    return Array.from({ length: count }, (_, index) => values.slice(index * width, (index + 1) * width));
  }
}
