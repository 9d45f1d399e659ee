import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { expect, test } from 'vitest';
import { sum } from '../../layers/collections.js';
import { evaluate, explain, exportModel, predict, sql, train, zeroShot } from '../../layers/index.js';
import { classTextsOf } from '../../layers/models/class-texts.js';
import { CHECKPOINTS, checkpointFolder, oraclePicture, textCheckpointFolder } from '../support/checkpoints.js';
import { collect, graft, readJsonFile } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const [backbone, data] = [textCheckpointFolder(), await oraclePicture()];
const { textLogits: logits } = CHECKPOINTS['siglip with texts'];
// PyTorch was given the ids of these.
const TEXTS = { a: 'ant', b: 'Bee/é!', c: 'fly fly' };

const modelOf = async (options = {}) =>
  (await zeroShot({ classes: TEXTS, backbone, precision: 'fp32', out: scratchFolder(), ...options })).out;
const rowOf = async (model: string) => (await collect(predict({ model, data })))[0];
const near = (values: number[]) => values.map((value) => expect.closeTo(value, 4));
const softmax = (values: number[]) => values.map((value) => Math.exp(value) / sum(values.map(Math.exp)));

test("a model gives PyTorch's probabilities for three classes, two classes and several labels", async () => {
  const [three, two, several] = await Promise.all(
    [{}, { classes: { b: TEXTS.b, a: TEXTS.a } }, { multiLabel: true }].map(async (options) =>
      rowOf(await modelOf(options)),
    ),
  );
  expect(Object.values(three.probability)).toEqual(near(softmax(logits)));
  expect(Object.values(two.probability)).toEqual(near(softmax(logits.slice(0, 2))));
  expect(several.rawPrediction).toEqual(near(logits));
});

test("the text tower follows the configuration's text_config", async () => {
  const name = 'siglip with a text tower of its own shape';
  const { rawPrediction } = await rowOf(await modelOf({ backbone: textCheckpointFolder(name), multiLabel: true }));
  expect(rawPrediction).toEqual(near(CHECKPOINTS[name].textLogits));
});

test('a tokenizer may be only a spiece.model', async () => {
  const own = textCheckpointFolder();
  const file = new BinaryWriter();
  for (const [text, score] of readJsonFile(join(own, 'tokenizer.json')).model.vocab) {
    file.tag(1, WireType.LengthDelimited).fork();
    file.tag(1, WireType.LengthDelimited).string(text).tag(2, WireType.Bit32).float(score);
    if (text === '<unk>') file.tag(3, WireType.Varint).int32(2);
    file.join();
  }
  rmSync(join(own, 'tokenizer.json'));
  await expect(modelOf({ backbone: own })).rejects.toThrow('has no tokenizer.json');
  writeFileSync(join(own, 'spiece.model'), 'cut');
  await expect(modelOf({ backbone: own })).rejects.toThrow('are damaged');
  writeFileSync(join(own, 'spiece.model'), file.finish());
  expect((await rowOf(await modelOf({ backbone: own, multiLabel: true }))).rawPrediction).toEqual(near(logits));
});

test('it works everywhere with no tokenizer and no checkpoint', async () => {
  const own = textCheckpointFolder();
  const model = await modelOf({ backbone: own });
  const row = await rowOf(model);
  rmSync(own, { recursive: true });

  const { out } = await exportModel({ model, out: join(scratchFolder(), 'model.onnx') });
  expect(Object.values((await rowOf(out)).probability)).toEqual(near(Object.values(row.probability)));
  const [{ heatMaps }] = await collect(explain({ model, data, for: 'b' }));
  expect(sum(heatMaps[0].values)).toBeCloseTo(row.rawPrediction[1], 3);
  expect(await collect(sql({ query: `select m('${data}') as label`, models: { m: model } }))).toEqual([
    { label: row.prediction },
  ]);

  const evaluation = await evaluate({ model, data: await digitFolder([...'abc'], 3), out: scratchFolder() });
  const report = readFileSync(join(evaluation.out, 'report.html'), 'utf8');
  expect([evaluation.counts.test, report.includes('zero-shot'), report.includes('Loss curve')]).toEqual([
    9,
    true,
    false,
  ]);
});

test('the command says that nothing has been measured, and how to measure it', async () => {
  const { code, stdout, stderr } = await graft([
    'zero-shot',
    '--classes',
    'ant,bee',
    '--backbone',
    backbone,
    '--out',
    'runs/bugs',
  ]);
  expect([code, stdout]).toEqual([0, 'Wrote a model of 2 classes to runs/bugs\n']);
  expect(stderr).toMatch(/Nothing has been measured.*graft evaluate runs\/bugs/);
});

test.each([
  ['classes.txt', 'sea_lion\r\nrose: a red rose: thorny\nrose: a white rose\n'],
  ['classes.json', '{"rose": ["a red rose: thorny", "a white rose"], "sea_lion": []}'],
])('%s gives each class its descriptions, or else its name', async (name, content) => {
  expect([...(await classTextsOf(join(scratchFolder({ [name]: content }), name)))]).toEqual([
    ['rose', ['a red rose: thorny', 'a white rose']],
    ['sea_lion', ['sea lion', 'a photo of sea lion.']],
  ]);
});

test.each([
  [{ classes: 'ant' }, 'names 1 class'],
  [{ classes: 'ant,,bee' }, 'empty name'],
  [{ classes: 'names.txt' }, 'does not exist'],
  [{ backbone: 'efficientnet-lite0' }, 'reads texts'],
  [{ backbone: checkpointFolder('siglip image tower') }, 'only an image tower'],
])('%j is refused', (options, message) => expect(modelOf(options)).rejects.toThrow(message));

test('it replaces a zero-shot model, and never a trained one', async () => {
  const out = await modelOf({ out: await modelOf() });
  const trained = await train({ data: await digitFolder(['a', 'b'], 4), size: 32, out, force: true });
  await expect(modelOf({ out: trained.out })).rejects.toThrow('holds another model');
});
