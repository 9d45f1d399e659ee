import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../layers/errors.js';
import { type ImportOptions, importKeras, needsSecondConverter } from '../../layers/networks/keras/import.js';
import { loadRuntime, openSession } from '../../layers/networks/onnx/runtime.js';
import { scratchFolder } from '../support/scratch.js';
import { errorOf, reference } from './reference/compare.js';

/** What reference/cases.py records for one version of Keras. */
interface Expected {
  readonly shape: readonly number[];
  readonly images: readonly number[];
  readonly outputs: Readonly<Record<string, unknown>>;
}

const FORMATS = ['2.h5', '2.keras', '3.h5', '3.keras'];
const pathOf = (file: string): string => reference(join('cases', file));
const filesOf = (names: string[], formats: string[] = FORMATS): string[] =>
  names.flatMap((name) => formats.map((format) => `${name}-${format}`));
const expectedFor = (file: string): Expected =>
  JSON.parse(readFileSync(pathOf(`expected-${/-(\d)/.exec(file)?.[1]}.json`), 'utf8'));
const convert = (file: string, options: ImportOptions): Promise<Uint8Array> => importKeras(pathOf(file), file, options);
const needsSecond = (file: string, cut?: string): Promise<boolean> => needsSecondConverter(pathOf(file), file, cut);

async function outputOf(file: string, options: ImportOptions): Promise<unknown> {
  const { shape, images } = expectedFor(file);
  const { Tensor } = await loadRuntime();
  const session = await openSession(await convert(file, options), { intraOpNumThreads: 1 });
  try {
    const feeds = { [session.inputNames[0]]: new Tensor(Float32Array.from(images), shape) };
    return (await session.run(feeds, { logSeverityLevel: 4 }))[session.outputNames[0]].data;
  } finally {
    await session.release();
  }
}

async function errorAgainstKeras(file: string): Promise<number> {
  return errorOf(await outputOf(file, { converter: 2 }), expectedFor(file).outputs[file.split('-')[0]]).relative;
}

test.each([
  ...filesOf(['relu_pad_max', 'pad_average', 'pad_crop_max', 'pad_two_pools', 'long_strides_conv']),
  ...filesOf(['convnext', 'scaled_sum', 'torch', 'tf', 'layer_activations']),
  ...filesOf(['center_crop', 'center_crop_any_size', 'cropping_resize']),
  ...filesOf(['caffe', 'slices'], ['2.h5', '3.h5', '3.keras']),
  ...filesOf(['random_crop'], ['2.h5', '2.keras']),
  'augmentations-3.keras',
  'frozen_base-2.windows.keras',
  ...filesOf(['frozen_base', 'frozen_layers', 'frozen_middle'], [...FORMATS, '2.unnamed.h5', '3.unnamed.h5']),
  ...filesOf(['thawed_in_base', 'thawed_conv_in_base'], ['2.h5', '2.unnamed.h5', '2.keras', '3.keras']),
  ...filesOf(['thawed_in_middle', 'thawed_in_inner'], ['3.h5', '3.unnamed.h5', '2.keras', '3.keras']),
])("%s gives Keras's output, and both converters make the same of it", async (file) => {
  expect(await errorAgainstKeras(file)).toBeLessThan(1e-5);
  expect(await needsSecond(file)).toBe(false);
  expect(await convert(file, { converter: 1 })).toEqual(await convert(file, { converter: 2 }));
});

// The numbers are from the last release that had only converter 1. Trained models depend on them.
describe.each([
  { name: 'pad_max', released: [-0.7923445, 1.756951, 0.9671063, 0.3303817] },
  { name: 'pad_nested_max', released: [-0.7923445, 1.756951, 0.9671063, 0.3303817] },
  { name: 'pad_rescale_max', released: [-0.7923445, 1.756951, 0.9671063, 0.3303817] },
  { name: 'pad_max_same', released: [0.4185513, 1.465563, -1.255205, -0.1070596] },
  { name: 'long_strides_average', released: [-0.8471245, 2.057244, 1.547445, -1.763306] },
  {
    name: 'thawed_conv_in_base',
    formats: ['3.h5', '3.unnamed.h5'],
    released: [-0.5494691, -0.7638473, 0.4189898, -2.136266],
  },
  {
    name: 'thawed_conv_in_inner',
    formats: ['2.h5', '2.unnamed.h5'],
    released: [0.5961508, 0.357833, -0.327858, 0.4769484],
  },
])('$name', ({ name, formats, released }) => {
  test.each(filesOf([name], formats))(
    "%s keeps its wrong numbers under converter 1, and has Keras's under 2",
    async (file) => {
      expect(errorOf(await outputOf(file, { converter: 1 }), released).relative).toBeLessThan(1e-5);
      expect(await needsSecond(file)).toBe(true);
      expect(await errorAgainstKeras(file)).toBeLessThan(1e-5);
    },
  );
});

test.each([
  ...filesOf(['pad_wide_average', 'long_strides_max']),
  ...filesOf(['thawed_in_base', 'thawed_inner'], ['3.h5', '3.unnamed.h5']),
  ...filesOf(['thawed_in_middle', 'thawed_in_inner', 'thawed_inner'], ['2.h5']),
  'thawed_in_inner-2.unnamed.h5',
])('%s runs only under converter 2', async (file) => {
  await expect(outputOf(file, { converter: 1 })).rejects.toThrow();
  expect(await needsSecond(file)).toBe(true);
  expect(await errorAgainstKeras(file)).toBeLessThan(1e-5);
});

test.each(['pad_max-3.keras', 'pad_max-2.h5', 'thawed_conv_in_base-3.h5'])(
  '%s does not need converter 2 when it is cut before its fault',
  async (file) => {
    expect(await needsSecond(file, 'stem')).toBe(false);
  },
);

test.each([
  ...filesOf(['misshapen'], ['2.h5', '3.h5']).map((file) => [file, /"odd" \(Dense\).*shape \[1\] where \[3\] belongs/]),
  ...filesOf(['average_over_axis'], ['3.h5', '3.keras']).map((file) => [file, /\(Average\).*an axis/]),
  ...filesOf(['constant_in_list'], ['3.h5', '3.keras']).map((file) => [file, /\(Add\).*a constant/]),
] as [string, RegExp][])('%s, which converter 1 misreads, is refused by 2', async (file, message) => {
  expect(await convert(file, { converter: 1 })).toBeInstanceOf(Uint8Array);
  expect(await needsSecond(file)).toBe(true);
  await expect(convert(file, { converter: 2 })).rejects.toThrow(message);
});

test.each([
  ['random_crop-3.keras', /"crop" \(RandomCrop\).*put a CenterCrop in its place/],
  ['auto_contrast-3.keras', /\(AutoContrast\): Graft does not convert that kind/],
  ['prelu_activation-3.keras', /"sloped" \(Conv2D\): it has a PReLU layer as its activation/],
  ['prelu_activation-2.h5', /"sloped" \(Conv2D\): its weights are not as Graft expects/],
  // Keras 2 does not record that a Sequential model is frozen, so only the weights' names could tell their order.
  ['thawed_in_middle-2.unnamed.h5', /\(Conv2D\): it has a weight of shape \[3\] where \[1, 1, any, 3\] belongs/],
  ...filesOf(['own_depth', 'own_scale']).map((file) => [file, /other inputs or settings than Keras's layer/]),
  ...filesOf(['own_hue']).map((file) => [file, /\(RandomHue\): it has Python code of its own/]),
] as [string, RegExp][])('%s is refused, with advice to export ONNX', async (file, message) => {
  const conversion = convert(file, { converter: 2 });
  await expect(conversion).rejects.toThrow(message);
  await expect(conversion).rejects.toThrow(`${file} cannot be converted at the layer`);
  await expect(conversion).rejects.toThrow('Export the model to ONNX instead');
});

test.each(['pad_max-3.keras', 'pad_max-3.h5'])('the start of %s alone is called damaged', async (file) => {
  const path = join(scratchFolder({ [file]: readFileSync(pathOf(file)).subarray(0, 400) }), file);
  for (const read of [() => needsSecondConverter(path, file), () => importKeras(path, file, { converter: 2 })]) {
    await expect(read()).rejects.toThrow(InputError);
    await expect(read()).rejects.toThrow(new RegExp(`${file} is not a (Keras|zip) file, or is .*cut short`));
  }
});
