import type { InferenceSession } from 'onnxruntime-node';
import { messageOf } from '../errors.js';
import type { Fit, Pixels } from '../images/pixels.js';
import { resampleSquare } from '../images/resample.js';
import { type Device, loadRuntime, openSession } from './onnx/runtime.js';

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
  private squares: Int32Array = new Int32Array();

  private constructor(
    private readonly session: InferenceSession,
    private readonly settings: NetworkSettings,
    readonly placement: Placement,
  ) {}

  static async open(settings: NetworkSettings): Promise<ImageNetwork> {
    const { file, size, device } = settings;
    let gpuFault: string | undefined;
    if (device === 'cuda') {
      try {
        const session = await openSession(file, { executionProviders: ['cuda'], intraOpNumThreads: 1 });
        const network = new ImageNetwork(session, settings, { device });
        // cuDNN loads on the first run, not with the session.
        await network.run([{ width: 1, height: 1, channels: 3, data: new Uint8Array(3) }]);
        return network;
      } catch (error) {
        gpuFault = messageOf(error)
          .split('\n')[0]
          .replace(/^.*\] : /, '');
      }
    }
    const session = await openSession(file, { intraOpNumThreads: 1, freeDimensionOverrides: { batch: 1, size } });
    return new ImageNetwork(session, settings, { device: 'cpu', gpuFault });
  }

  /** One output for each image. Calls must not overlap. */
  async run(images: readonly Pixels[]): Promise<Float32Array[]> {
    // A GPU needs the whole batch to be busy. On a CPU, a batch only overflows the cache.
    if (this.placement.device === 'cuda') return images.length > 0 ? this.runBatch(images) : [];
    const outputs: Float32Array[] = [];
    for (const image of images) outputs.push(...(await this.runBatch([image])));
    return outputs;
  }

  private async runBatch(images: readonly Pixels[]): Promise<Float32Array[]> {
    const { size, fit } = this.settings;
    const area = size * size;
    if (this.squares.length < images.length * area) this.squares = new Int32Array(images.length * area);
    for (const [index, image] of images.entries()) {
      resampleSquare(image, size, fit, this.squares.subarray(index * area, (index + 1) * area));
    }
    const { Tensor } = await loadRuntime();
    const bytes = new Uint8Array(this.squares.buffer, 0, images.length * area * 4);
    const outputs = await this.session.run({ pixels: new Tensor('uint8', bytes, [images.length, size, size, 4]) });
    const values = outputs[this.session.outputNames[0]].data as Float32Array;
    const width = values.length / images.length;
    return images.map((_, index) => values.slice(index * width, (index + 1) * width));
  }
}
