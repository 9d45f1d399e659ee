import { isFinite32 } from '../../collections.js';
import { InputError } from '../../errors.js';
import type { Frame } from '../../images/frame.js';
import type { Pixels } from '../../images/pixels.js';
import { sketchOf } from '../../images/sketch.js';
import { type View, viewOf } from '../../images/views.js';
import { type Engine, type NetworkFile, shapeText, type Tensor } from '../engines/engine.js';
import { openEngine } from '../engines/open.js';
import type { MapLayout } from '../onnx/map-layout.js';
import type { Device } from '../onnx/runtime.js';
import { type InputLayout, type Preprocessing, preprocess } from '../preprocessing.js';
import { Batches, GPU_BATCH } from './batches.js';
import { type MapSource, mapsOf, type NetworkMaps, outputsOf } from './feature-maps.js';
import { type Decoded, makeFrame } from './frames.js';
import { channelMeans, meanOf } from './pooling.js';

/** All that a worker needs to put images through a network. */
export interface NetworkSettings extends NetworkFile, Omit<Frame, 'width' | 'height'> {
  /** Needed when the network does not fix its own. */
  readonly size?: number;
  /** Absent when the network takes RGBX bytes and normalises them itself. */
  readonly preprocessing?: Preprocessing;
  /** What to make of a map or a sequence: its mean, its first token, or all of it. */
  readonly pooling: 'avg' | 'first' | 'none';
  /** @default the input's */
  readonly mapLayout?: MapLayout;
  /** The output is the mean over these. @default the frame itself */
  readonly views?: readonly View[];
  /** Whether to give each image's sketch too. */
  readonly sketches?: boolean;
  /** With this, each outcome has its maps. It is empty for a network that has none. */
  readonly mapSources?: readonly MapSource[];
  readonly device?: Device;
  /** ONNX Runtime runs int8 only on CPUs. */
  readonly isInt8?: boolean;
  /** Whether an image takes so little time that a few may run on the main thread. */
  readonly isLight?: boolean;
  /** Whether its weights are too large for each core to have a copy. */
  readonly isLarge?: boolean;
  /** Of its session on the CPU. @default 1 */
  readonly threads?: number;
}

export interface Placement {
  readonly device: Device;
  /** Why the GPU was asked for and not used. */
  readonly gpuFault?: string;
}

/** A network's output for one file, or why the file is not a usable image. */
export type Outcome =
  | {
      readonly values: Float32Array;
      /** Of each network's share of the values, where several are joined. */
      readonly widths?: readonly number[];
      /** One for each network, so that what its cache holds does not depend on the networks that ran beside it. */
      readonly sketches?: readonly Uint8Array[];
      readonly preview?: Pixels;
      /** The image as the networks of a later stage see it. */
      readonly later?: readonly Decoded[];
      /** One for each network. */
      readonly maps?: readonly NetworkMaps[];
      readonly error?: undefined;
    }
  | { readonly error: string };

interface Output {
  readonly values: Float32Array;
  readonly maps?: readonly NetworkMaps[];
}

/** A network with the steps before and after it. */
export class ImageNetwork {
  readonly frame: Frame;
  readonly layout: InputLayout;
  /** How many images the network must be given at once, if it says. */
  readonly fixedBatch?: number;
  private readonly batches: Batches;

  private constructor(
    readonly engine: Engine,
    private readonly settings: NetworkSettings,
  ) {
    const { width, height, ...layout } = inputOf(engine, settings);
    this.frame = makeFrame(settings, width, height);
    this.layout = layout;
    this.fixedBatch = engine.inputs[0].shape?.[0];
    // A GPU needs a whole batch to be busy. On a CPU, a batch only overflows the cache.
    this.batches = new Batches(this.fixedBatch ?? (settings.device === 'cuda' ? GPU_BATCH : 1));
  }

  static async open(settings: NetworkSettings): Promise<ImageNetwork> {
    if (settings.device === 'cuda')
      return new ImageNetwork(
        await openEngine(settings, { executionProviders: ['cuda'], intraOpNumThreads: 1 }),
        settings,
      );
    const [size, ...otherSizes] = new Set(settings.views?.map((view) => view.size) ?? [settings.size as number]);
    const freeDimensionOverrides = settings.preprocessing
      ? undefined
      : { batch: 1, ...(otherSizes.length === 0 && { size }) };
    const engine = await openEngine(settings, {
      intraOpNumThreads: settings.threads ?? 1,
      ...(freeDimensionOverrides && { freeDimensionOverrides }),
    });
    return new ImageNetwork(engine, settings);
  }

  /** Opens a network for one job. */
  static async using<T>(settings: NetworkSettings, use: (network: ImageNetwork) => Promise<T>): Promise<T> {
    const network = await ImageNetwork.open(settings);
    try {
      return await use(network);
    } finally {
      await network.engine.close();
    }
  }

  /** A black frame. */
  blank(): Uint8Array {
    return new Uint8Array(this.frame.width * this.frame.height * 4);
  }

  async infer(decoded: readonly Decoded[]): Promise<Outcome[]> {
    const frames = decoded.filter((image) => image instanceof Uint8Array);
    const outputs = await this.batches.run(frames, (batch) => this.featuresOf(batch));
    return decoded.map((image): Outcome => {
      if (!(image instanceof Uint8Array)) return image;
      const { values, maps } = outputs.shift() as Output;
      if (!isFinite32(values)) return { error: "the network's output for it is not finite" };
      return {
        values,
        maps,
        sketches: this.settings.sketches ? [sketchOf(image, this.frame.width, this.frame.height)] : undefined,
      };
    });
  }

  /** The shape of the output for one image before pooling, and its length after. */
  async probe(): Promise<{ readonly shape: readonly number[]; readonly length: number }> {
    const { output } = await this.run([this.blank()], this.settings.views?.[0]);
    return { shape: output.shape, length: this.pooled(output, 1)[0].length };
  }

  /** Whether an output of this shape is a map with its channels first. */
  hasPlanes(shape: readonly number[]): boolean {
    const { mapLayout } = this.settings;
    return shape.length === 4 && (mapLayout ? mapLayout === 'channels-first' : this.layout.channelsFirst);
  }

  private async featuresOf(frames: readonly Uint8Array[]): Promise<Output[]> {
    const { views = [undefined], mapSources } = this.settings;
    const passes: { view?: View; pooled: Float32Array[]; tensors: ReadonlyMap<string, Tensor> }[] = [];
    for (const view of views) {
      const { output, tensors } = await this.run(frames, view);
      passes.push({ view, pooled: this.pooled(output, frames.length), tensors });
    }
    return frames.map((_, image): Output => {
      const values = meanOf(passes.map(({ pooled }) => pooled[image]));
      if (!mapSources) return { values };
      const mapped = mapSources.length > 0 ? passes : [];
      const byView = mapped.map(({ view, tensors }) => ({ view, maps: mapsOf(mapSources, tensors, image) }));
      return { values, maps: [{ width: values.length, frame: this.frame, views: byView }] };
    });
  }

  private async run(
    whole: readonly Uint8Array[],
    view?: View,
  ): Promise<{ output: Tensor; tensors: ReadonlyMap<string, Tensor> }> {
    const frames = view ? whole.map((frame) => viewOf(frame, this.frame.width, view)) : whole;
    const { width, height } = view ? { width: view.size, height: view.size } : this.frame;
    const { channels, channelsFirst } = this.layout;
    const { preprocessing, mapSources = [] } = this.settings;
    const length = width * height * channels;
    // A short batch is padded with zeros, whose outputs are dropped. On a GPU, each change of size would make cuDNN plan
    // every convolution again, which takes as long as a hundred batches.
    const count = this.fixedBatch ?? this.batches.size;
    let values: Uint8Array | Float32Array =
      count > 1 && !preprocessing ? Buffer.concat(frames, count * length) : frames[0];
    if (preprocessing) {
      values = new Float32Array(count * length);
      for (const [at, frame] of frames.entries())
        preprocess(frame, preprocessing, this.layout, values.subarray(at * length));
    }
    const shape = [count, ...(channelsFirst ? [channels, height, width] : [height, width, channels])];
    const names = [...new Set([this.engine.outputs[0], ...outputsOf(mapSources)])];
    const results = await this.engine.run([{ shape, values }], names);
    const [first] = results;
    return {
      output: { ...first, values: first.values.subarray(0, (first.values.length / count) * frames.length) },
      tensors: new Map(names.map((name, at) => [name, results[at]])),
    };
  }

  private pooled({ shape, values }: Tensor, count: number): Float32Array[] {
    const length = values.length / count;
    const planes = this.hasPlanes(shape);
    const channels =
      shape.length < 3 || this.settings.pooling === 'none' ? length : shape[planes ? 1 : shape.length - 1];
    return Array.from({ length: count }, (_, image) => {
      const output = values.subarray(image * length, (image + 1) * length);
      return channels === length || this.settings.pooling === 'first'
        ? output.slice(0, channels)
        : channelMeans(output, channels, planes);
    });
  }
}

function inputOf(
  { inputs }: Engine,
  { name, size, preprocessing }: NetworkSettings,
): InputLayout & { width: number; height: number } {
  if (!preprocessing) return { width: size as number, height: size as number, channels: 4, channelsFirst: false };
  const { shape = [undefined, undefined, undefined, 3] } = inputs[0];
  const isColour = (axis: number): boolean => shape[axis] === 1 || shape[axis] === 3;
  const channelsFirst = !isColour(3);
  const [channels = 3, height = size, width = size] = channelsFirst ? shape.slice(1) : [shape[3], shape[1], shape[2]];
  if (inputs.length !== 1 || shape.length !== 4 || (channels !== 1 && channels !== 3)) {
    const takes = inputs.map((input) => shapeText(input.shape ?? [])).join(' and ');
    throw new InputError(
      `${name} takes ${takes}, not one image of 1 or 3 channels. Apply it to a table of arrays instead.`,
    );
  }
  if (height === undefined || width === undefined)
    throw new InputError(`${name} takes images of any size. Say which with --size, as in --size 224.`);
  if (size !== undefined && (height !== size || width !== size))
    throw new InputError(`${name} takes only ${width} × ${height} pixels. Leave out --size.`);
  return { width, height, channels, channelsFirst };
}
