import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parquetReadObjects } from 'hyparquet';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { sum } from '../../layers/collections.js';
import { apply, explain, predict, train } from '../../layers/index.js';
import { TFJS_MODULES } from '../../scripts/tensorflow.js';
import { collect, graft, jsonLines } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { errorOf, expectedOf, pictureFor, reference } from './reference/compare.js';

// tfjs-node is looked for in the working folder too.
process.chdir(dirname(TFJS_MODULES));

const KERAS = ['2.h5', '2.keras', '3.h5', '3.keras'];
const OTHERS = ['2.saved', '3.saved', '2.tfjs-graph', '3.onnx'];
const filesOf = (name: string, kinds: string[]) => kinds.map((kind) => `${name}-${kind}`);
const expectedFor = (file: string) => expectedOf(file)[file.split('-')[0]];
const tableOf = (rows: object[]) =>
  join(scratchFolder({ 'rows.jsonl': rows.map((row) => JSON.stringify(row)).join('\n') }), 'rows.jsonl');
const onPicture = async (file: string, options = {}) =>
  (await collect(apply({ network: reference(file), data: pictureFor(file), ...options })))[0].output;

test.each([
  ...filesOf('convolutional', [...KERAS, ...OTHERS]),
  ...filesOf('nested', KERAS),
  ...filesOf('zoo', KERAS),
  ...filesOf('arithmetic', ['2.h5', '2.keras', '3.keras']),
])("%s gives Keras's output on an image", async (file) => {
  expect(errorOf(await onPicture(file), expectedFor(file).outputs).absolute).toBeLessThan(1e-4);
});

test.each([...filesOf('dense', [...KERAS, ...OTHERS, '2.tfjs-layers']), ...filesOf('sequence', KERAS)])(
  "%s gives Keras's output on arrays",
  async (file) => {
    const { inputs, outputs } = expectedFor(file);
    const rows = await collect(
      apply({ network: reference(file), data: tableOf(inputs[0].map((x, id) => ({ id, x }))) }),
    );
    expect(rows).toMatchObject(outputs.map((output, id) => ({ id, output: { length: output.length } })));
    expect(
      errorOf(
        rows.map(({ output }) => output),
        outputs,
      ).absolute,
    ).toBeLessThan(1e-4);
  },
);

test.each(filesOf('two_by_two', [...KERAS, '2.saved', '3.saved']))(
  '%s maps columns to tensors and back',
  async (file) => {
    const { inputs, outputs } = expectedFor(file);
    const data = tableOf(inputs[0].map((a, at) => ({ b: inputs[1][at], a })));
    const flags = ['--input', 'a=left', '--input', 'b=right', '--output', 'near=x', '--output', 'far=y'];
    const { stdout, stderr } = await graft(['apply', reference(file), data, ...flags], {
      env: { NODE_PATH: TFJS_MODULES },
    });
    expect(stderr).toBe('');
    expect(
      errorOf(
        jsonLines(stdout).map(({ x, y }) => [x, y]),
        outputs.near.map((near, at) => [near, outputs.far[at]]),
      ).absolute,
    ).toBeLessThan(1e-4);
  },
);

test('arrays go from CSV to Parquet and on, and an empty cell gets an error', async () => {
  const { inputs, outputs } = expectedFor('sequence-3.keras');
  const folder = scratchFolder({
    'in.csv': ['name,series', ...inputs[0].map((x, at) => `r${at},"${JSON.stringify(x)}"`), 'none,'].join('\n'),
  });
  const network = reference('sequence-3.keras');
  expect(
    await apply({ network, data: join(folder, 'in.csv'), inputColumn: 'series', out: join(folder, 'out.parquet') }),
  ).toMatchObject({ rows: 4, errors: 1 });
  const rows = await parquetReadObjects({ file: new Uint8Array(readFileSync(join(folder, 'out.parquet'))).buffer });
  expect(
    errorOf(
      rows.slice(0, 3).map(({ output }) => output),
      outputs,
    ).absolute,
  ).toBeLessThan(1e-4);
  const again = await collect(
    apply({ network, data: join(folder, 'out.parquet'), inputColumn: 'series', outputColumn: 'again' }),
  );
  expect(again[0]).toMatchObject({ name: 'r0', output: again[0].again.map((step) => [...step]) });
});

test.each([
  ...filesOf('convolutional', KERAS).map((file) => [file, 'middle']),
  ...filesOf('nested', KERAS).map((file) => [file, 'deep']),
])('%s is cut at %s', async (file, layer) => {
  expect(errorOf(await onPicture(file, { layer }), expectedOf(file)[layer]).absolute).toBeLessThan(1e-4);
});

test.each(filesOf('nested', KERAS))("%s's heat map adds up to Keras's output", async (file) => {
  const [{ heatMaps = [] }] = await collect(explain({ model: reference(file), data: pictureFor(file), for: '1' }));
  expect(sum([...heatMaps[0].values])).toBeCloseTo(expectedFor(file).outputs.flat()[1], 3);
});

test('a SavedModel that gives a vector has no heat map', async () => {
  const file = 'convolutional-3.saved';
  await expect(collect(explain({ model: reference(file), data: pictureFor(file) }))).rejects.toThrow(
    'There is no heat map',
  );
});

test('an ONNX file is cut at a tensor that its error message offers', async () => {
  const { message } = await onPicture('convolutional-3.onnx', { layer: 'nope' }).catch((error) => error);
  const layer = /"([^"]*MaxPool[^"]*)"/.exec(message)?.[1];
  const sorted = (values) => Float32Array.from(values).sort();
  expect(
    errorOf(sorted(await onPicture('convolutional-3.onnx', { layer })), sorted(expectedOf('-3').middle.flat(3)))
      .absolute,
  ).toBeLessThan(1e-4);
});

test("a loader of the user's own matches named preprocessing", async () => {
  const loader = async (file: Uint8Array) => ({
    shape: [22, 27, 3],
    values: Float32Array.from(await sharp(file).raw().toBuffer(), (value) => value / 127.5 - 1),
  });
  const named = await onPicture('nested-3.keras', { preprocessing: 'tf' });
  expect(errorOf(await onPicture('nested-3.keras', { loader }), named).absolute).toBeLessThan(1e-6);
  expect(errorOf(await onPicture('nested-3.keras'), named).absolute).toBeGreaterThan(1e-3);
  await expect(onPicture('nested-3.keras', { loader: () => [[1, 2]] })).rejects.toThrow(
    /picture-3.png has the shape \[1, 2\], and .* wants \[22, 27, 3\]/,
  );
});

test('a wrong shape names the row, what was given and what is wanted', async () => {
  const data = tableOf([{ x: [1, 2, 3, 4, 5] }, { x: [1, 2, 3] }]);
  await expect(collect(apply({ network: reference('dense-3.keras'), data }))).rejects.toThrow(
    /line 2: "x" has the shape \[3\], and the input .* of dense-3.keras wants \[5\]/,
  );
  await expect(onPicture('dense-3.keras')).rejects.toThrow('takes [any, 5], not one image');
});

test.each(['lambda-2.h5', 'lambda-3.h5'])('%s has code, which is named and never run', async (file) => {
  await expect(onPicture(file)).rejects.toThrow(
    /at the layer "own_code" \(Lambda\).*Export the model to ONNX.*SavedModel/,
  );
  expect(await onPicture(file, { layer: 'safe', pooling: 'avg', preprocessing: 'none' })).toHaveLength(2);
});

test('a SavedModel that reads files is refused', async () => {
  await expect(
    collect(apply({ network: reference('reader-3.saved'), data: tableOf([{ x: [1, 2, 3, 4, 5] }]) })),
  ).rejects.toThrow('the operation ReadFile');
});

test('without tfjs-node, the message says what to install', async () => {
  const { code, stderr } = await graft(['apply', reference('convolutional-3.saved'), pictureFor('-3')]);
  expect([code, stderr]).toEqual([2, expect.stringContaining('Run "npm install @tensorflow/tfjs-node"')]);
});

test("a model on a user's backbone predicts with an empty cache, or says which file it needs", async () => {
  const [data, model, backbone] = [
    await digitFolder(['a', 'b'], 10),
    scratchFolder(),
    join(scratchFolder(), 'mine.keras'),
  ];
  copyFileSync(reference('convolutional-3.keras'), backbone);
  await train({ data, out: model, backbone, layer: 'middle', pooling: 'none' });
  const elsewhere = (options = {}) => collect(predict({ model, data, cacheDir: scratchFolder(), ...options }));
  const rows = await elsewhere();
  expect(rows.filter(({ origin, prediction }) => origin.includes(`/${prediction}/`)).length).toBeGreaterThan(16);
  rmSync(backbone);
  await expect(elsewhere()).rejects.toThrow(/needs mine.keras, with the digest sha256:\w{64}.*--weights/);
  await expect(elsewhere({ weights: reference('convolutional-2.keras') })).rejects.toThrow('is not that file');
  expect(await elsewhere({ weights: reference('convolutional-3.keras') })).toEqual(rows);
});
