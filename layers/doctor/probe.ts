/**
 * A program that tries one native library. It has its own process, because a binary that does not suit the CPU kills
 * it.
 */
import { InputError, messageOf } from '../errors.js';
import { explainLoadFailure } from '../native-libraries.js';
import { GpuError } from '../networks/onnx/cuda.js';
import type { Device } from '../networks/onnx/runtime.js';
import { OFFLINE_BACKBONES } from '../networks/presets.js';

export type Probe = keyof typeof PROBES;

const IMAGE_SIZE = 32;

/** Each probe does a small job with its library, checks the result, and returns the message to print. */
const PROBES = {
  async sharp(): Promise<string> {
    const sharp = await (await import('../images/sharp.js')).loadSharp();
    const png = await sharp(stripes(3), { raw: { width: IMAGE_SIZE, height: IMAGE_SIZE, channels: 4 } })
      .png()
      .toBuffer();
    requireThat((await sharp(png).raw().toBuffer()).equals(stripes(3)), 'it decoded a PNG to the wrong pixels');
    return `${sharp.versions.sharp} encodes and decodes an image`;
  },

  async '@napi-rs/image'(): Promise<string> {
    const { Transformer } = await import('@napi-rs/image');
    const pixels = await new Transformer(await stripedPng(3)).rawPixels();
    requireThat(stripes(3).equals(pixels), 'it decoded a PNG to the wrong pixels');
    return 'encodes and decodes an image';
  },

  async DuckDB(): Promise<string> {
    const { connection, close } = await (await import('../datasets/tables/duckdb.js')).openDatabase();
    const [[version, total]] = (
      await connection.runAndReadAll('select version(), sum(range) from range(10)')
    ).getRows();
    close();
    requireThat(Number(total) === 45, 'it gave a wrong sum');
    return `${String(version).replace(/^v/, '')} answers a query`;
  },

  async 'ONNX Runtime'(): Promise<string> {
    const { loadRuntime, openSession } = await import('../networks/onnx/runtime.js');
    const { Tensor, env } = await loadRuntime();
    const graph = new (await import('../networks/onnx/graph.js')).Graph();
    graph.output('y', graph.node('Relu', [graph.input('x', 'float32', [2])]));
    const session = await openSession(graph.toBytes());
    const { y } = await session.run({ x: new Tensor('float32', [-1, 2], [2]) });
    await session.release();
    requireThat(y.data.join() === '0,2', 'it gave a wrong result');
    return `${env.versions.node} runs a graph`;
  },

  async 'Embedded network'(): Promise<string> {
    const { findStartingNetworks } = await import('../networks/starting-networks.js');
    const [usual] = findStartingNetworks().names;
    const backbone = await tellImagesApart('cpu');
    const lack = backbone === usual ? '' : `. This install lacks the default, ${usual}, so it must be downloaded`;
    return `${backbone} tells two images apart${lack}`;
  },

  async GPU(): Promise<string> {
    const backbone = await tellImagesApart('cuda').catch((error: unknown): never => {
      throw error instanceof GpuError ? new InputError(`${error.faults[0].message}\n${error.faults[0].fix}`) : error;
    });
    return `${backbone} gives the same features on the GPU as on the CPU`;
  },
} as const;

/** Runs the default network or, if the package lacks it in the device's precision, another. Gives its name. */
async function tellImagesApart(device: Device): Promise<string> {
  const { chooseSpec } = await import('../networks/choose.js');
  const { prepareNetworks } = await import('../networks/prepare.js');
  const { openRunner } = await import('../networks/running/runner.js');
  const { openWeightStore } = await import('../features/open-weight-store.js');
  const { isEmbedded } = await import('../networks/locate-weights.js');
  const usual = await chooseSpec({ device });
  const spec = isEmbedded(usual[0]) ? usual : await chooseSpec({ backbone: OFFLINE_BACKBONES[0], device });
  const weightStore = openWeightStore({}, () => {});
  const runner = await openRunner(await prepareNetworks(spec, weightStore), { device });
  const featurizeStripes = async (period: number): Promise<string> => {
    const outcome = await runner.run(await stripedPng(period));
    if (outcome.error !== undefined) throw new Error(outcome.error);
    return outcome.values.join();
  };
  try {
    requireThat((await featurizeStripes(3)) !== (await featurizeStripes(7)), 'it gave two images the same features');
  } finally {
    await runner.close();
  }
  return spec[0].backbone;
}

function stripes(period: number): Buffer {
  return Buffer.from(
    Array.from({ length: IMAGE_SIZE * IMAGE_SIZE * 4 }, (_, at) => (at % 4 === 3 || at % period === 0 ? 255 : 0)),
  );
}

async function stripedPng(period: number): Promise<Buffer> {
  const { Transformer } = await import('@napi-rs/image');
  return Transformer.fromRgbaPixels(stripes(period), IMAGE_SIZE, IMAGE_SIZE).png();
}

function requireThat(isRight: boolean, fault: string): void {
  if (!isRight) throw new Error(fault);
}

try {
  console.log(await PROBES[process.argv[2] as Probe]());
} catch (thrown) {
  const error = explainLoadFailure(thrown);
  const [cause, fix] = messageOf(error).split('\n');
  // The parent reads a second line as the fix, and only Graft's own errors have one.
  console.log(error instanceof InputError && fix ? `${cause}\n${fix}` : cause);
  process.exitCode = 1;
}
