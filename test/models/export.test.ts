import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decodeFrame } from '../../layers/images/frame.js';
import { exportModel, predict, train } from '../../layers/index.js';
import { readLocation } from '../../layers/storage/locations.js';
import { tensorflowPython } from '../../scripts/tensorflow.js';
import { errorOf, reference } from '../networks/reference/compare.js';
import { collect, graft, readJsonFile } from '../support/cli.js';
import { findSample } from '../support/docs.js';
import { digitFolder, PAIR_LABELS, pairFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { convertedDigitFiles, DIGIT, tiffOf } from '../support/tiff.js';
import '../support/shared-cache.js';

const python = (code: string, cwd: string, ...args: string[]) =>
  execFileSync(tensorflowPython(), ['-c', code, ...args], { cwd, encoding: 'utf8' });

const drawing = (levels: number[], ink: number) =>
  sharp(Uint8Array.from(levels.flatMap((level) => [ink, ink, ink, 255 - level])), { raw: { ...DIGIT, channels: 4 } });
const sideways = (levels: number[]) =>
  sharp(Uint8Array.from(levels), { raw: { ...DIGIT, channels: 1 } })
    .resize(128, 96, { fit: 'fill' })
    .tint('red')
    .withIccProfile('p3')
    .withMetadata({ orientation: 6 })
    .jpeg()
    .toBuffer();

const RUN = `import json, sys, numpy, onnx, onnxruntime
onnx.checker.check_model("model.onnx")
session = onnxruntime.InferenceSession("model.onnx")
pixels = numpy.fromfile(sys.argv[1], numpy.uint8).reshape(-1, *session.get_inputs()[0].shape[1:])
outputs = zip(session.get_outputs(), session.run(None, {"pixels": pixels}))
print(json.dumps({output.name: values.tolist() for output, values in outputs}))`;

async function expectSameInPython(model: string, data: string, cwd: string, labels: string[]) {
  const exported = await exportModel({ model, out: join(cwd, 'model.onnx') });
  expect(exported.labels).toEqual(labels);
  const rows = await collect(predict({ model, data }));
  const frames = await Promise.all(
    rows.map(async ({ origin }) => decodeFrame(await readLocation(origin), exported.resize)),
  );
  const pixels = join(scratchFolder({ pixels: Buffer.concat(frames).filter((_, at) => at % 4 < 3) }), 'pixels');
  const outputs = JSON.parse(python(RUN, cwd, pixels));
  expect(
    errorOf(
      outputs.probabilities,
      rows.map(({ probability = {} }) => labels.map((label) => probability[label])),
    ).absolute,
  ).toBeLessThan(1e-4);
  if (rows[0].familiarity !== undefined)
    expect(outputs.familiarity).toEqual(rows.map(({ familiarity }) => expect.closeTo(familiarity, 2)));
  return { outputs, rows };
}

test.each([
  ['the default', ['a', 'b', 'c'], {}],
  ['two classes in fp32, cropped', ['a', 'b'], { precision: 'fp32', fit: 'crop', size: 96 }],
  [
    'a Keras backbone with preprocessing',
    ['a', 'b', 'c'],
    { backbone: reference('nested-3.keras'), layer: 'deep', preprocessing: 'caffe' },
  ],
  ['an ONNX backbone, unpooled', ['a', 'b'], { backbone: reference('convolutional-3.onnx'), pooling: 'none' }],
])("Python's ONNX Runtime gives our probabilities for %s", async (_, labels, options) => {
  const [data, model, cwd] = [await digitFolder(labels, 10), scratchFolder(), scratchFolder()];
  await train({ data, out: model, ...options });
  await expectSameInPython(model, data, cwd, labels);
});

test('any two networks can be joined, and are exported only if they see the same part of an image', async () => {
  const [data, model] = [await digitFolder(['a', 'b'], 4), scratchFolder()];
  await train({ data, out: model, backbone: `${reference('nested-3.keras')}+efficientnet-lite0`, layer: 'deep' });
  const rows = await collect(predict({ model, data }));
  expect(rows.filter(({ origin, prediction }) => origin.includes(`/${prediction}/`)).length).toBeGreaterThanOrEqual(6);
  const { out } = await exportModel({ model, out: join(scratchFolder(), 'model.onnx') });
  expect((await collect(predict({ model: out, data }))).map(({ prediction }) => prediction)).toEqual(
    rows.map(({ prediction }) => prediction),
  );

  const { networks, ...rest } = readJsonFile(join(model, 'model.json'));
  const cropped = JSON.stringify({ ...rest, networks: [networks[0], { ...networks[1], fit: 'crop' }] });
  await expect(exportModel({ model: scratchFolder({ 'model.json': cropped }), out })).rejects.toThrow(
    'see different parts of an image',
  );
});

test('several labels and the flag for unfamiliar images are exported', async () => {
  const [data, model] = [join(scratchFolder(await pairFiles(48)), 'labels.csv'), scratchFolder()];
  await train({ data, out: model, size: 64 });
  const { outputs, rows } = await expectSameInPython(model, data, scratchFolder(), PAIR_LABELS);
  expect(outputs.predictions).toEqual(
    rows.map(({ predictions }) => PAIR_LABELS.map((label) => predictions.includes(label))),
  );
  expect(outputs.unfamiliar).toEqual(rows.map(({ unfamiliar }) => unfamiliar));
});

test('a model with several views exports with the one input', async () => {
  const [data, model, cwd] = [await digitFolder(['a', 'b'], 4), scratchFolder(), scratchFolder()];
  await train({ data, out: model, size: 64, backbone: 'efficientnet-lite0' });
  const plain = readJsonFile(join(model, 'model.json'));
  const views = [{ size: 64 }, { size: 48, keep: 0.6, mirror: true }, { size: 37 }];
  const viewed = scratchFolder({
    'model.json': JSON.stringify({ ...plain, networks: [{ ...plain.networks[0], views }] }),
  });
  await expectSameInPython(viewed, data, cwd, ['a', 'b']);
});

test("the manual's sample, with Pillow's own resize, gives 97% of our labels", async () => {
  const [data, cwd] = [await digitFolder(['a', 'b', 'c'], 40), scratchFolder()];
  await train({ data, out: join(cwd, 'run') });
  for (const _ of [1, 2]) expect((await graft(['export', 'run', '--out', 'model.onnx'], { cwd })).stderr).toBe('');
  const rows = await collect(predict({ model: join(cwd, 'run'), data }));
  const labels = python(
    findSample('python', 'onnxruntime.InferenceSession'),
    cwd,
    ...rows.map(({ origin }) => origin),
  ).split('\n');
  expect(rows.filter(({ prediction }, at) => prediction === labels[at]).length / rows.length).toBeGreaterThanOrEqual(
    0.97,
  );
});

test.each([
  ['black on transparent', 'png', {}, (levels) => drawing(levels, 0).png().toBuffer()],
  ['white on transparent', 'png', {}, (levels) => drawing(levels, 255).png({ palette: true }).toBuffer()],
  ['12 bits in 16', 'tif', {}, (levels) => tiffOf([Uint16Array.from(levels, (level) => level * 16)], DIGIT)],
  ['turned and padded', 'jpg', { fit: 'pad' }, (levels) => sideways(levels)],
  ['turned and cropped', 'jpg', { fit: 'crop' }, (levels) => sideways(levels)],
])("the manual's sample makes our pixels of images that are %s", async (_, extension, options, convert) => {
  const data = scratchFolder(await convertedDigitFiles(['a', 'b'], 3, extension, convert));
  const cwd = scratchFolder();
  const { out: model } = await train({
    data,
    out: scratchFolder(),
    backbone: 'efficientnet-lite0',
    size: 64,
    ...options,
  });
  const { resize, pixels: rules } = await exportModel({ model, out: join(cwd, 'model.onnx') });
  const file = join(data, `a/0.${extension}`);
  const sample = `${findSample('python', 'onnxruntime.InferenceSession')}\nprint(np.asarray(fit(decode(path))).tolist())`;
  const theirs = JSON.parse(python(sample, cwd, file).split('\n')[1]).flat(2);
  const ours = (await decodeFrame(await readLocation(file), { ...resize, rules })).filter((_, at) => at % 4 < 3);
  expect(theirs.reduce((total, level, at) => total + Math.abs(level - ours[at]), 0) / ours.length).toBeLessThan(3);
});

test("a backbone exports with ImageNet's names and its centre crop", async () => {
  const { labels = [], resize } = await exportModel({
    model: 'efficientnet-lite0',
    out: join(scratchFolder(), 'model.onnx'),
  });
  expect([labels.length, labels[0], resize]).toEqual([
    1000,
    'tench',
    { width: 224, height: 224, fit: 'crop', keep: 0.875, filter: 'bicubic' },
  ]);
});
