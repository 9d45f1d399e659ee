import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { find, folderOf, SPLIT, tally } from '../support/layouts.js';

const IMAGES = 'images/{p,q,r,s,t,u}.png';
const ROWS = [...'pqrstu'].map((name, at) => ({ name, file: `${name}.png`, label: 'ab'[at % 2], isTest: at >= 4 }));
const BOTH = 'a:3 b:3';

/** The tally by the folder, which must be that by the file too. */
async function tallyOf(name: string, content: unknown, images = IMAGES, selection = {}) {
  const data = folderOf(images, { [name]: typeof content === 'string' ? content : JSON.stringify(content, null, 1) });
  const [byFolder, byFile] = [await tally(data, selection), await tally(join(data, name), selection)];
  expect(byFile).toBe(byFolder);
  expect((await find(data, selection)).files.filter(({ size }) => size === 0)).toEqual([]);
  return byFolder;
}
const mapOf = (entryOf) => Object.fromEntries(ROWS.map(entryOf));

describe('Label Studio', () => {
  const choice = (choices: string[], more = {}, from_name = 'choice') => ({
    result: [{ type: 'choices', from_name, to_name: 'image', value: { choices } }],
    was_cancelled: false,
    ...more,
  });
  const tasksOf = (annotationsOf, imageOf = ({ file }) => `/data/upload/1/${file}`) =>
    ROWS.map((row, id) => ({
      id,
      data: { image: imageOf(row) },
      annotations: annotationsOf(row),
      predictions: [choice(['z'])],
    }));

  test.each([
    ({ file }) => `/data/upload/3/0badc0de-${file}`,
    ({ file }) => `http://localhost:8080/data/upload/3/${file}`,
    ({ file }) => `/data/local-files/?d=my%20files/images/${file}`,
    ({ file }) => `/storage-data/uploaded/?filepath=upload/3/12345678-${file}`,
    ({ file }) => `/tasks/1/presign/?fileuri=${btoa(`gs://bucket/${file}`)}`,
    ({ file }) => `gs://bucket/photos/${file}`,
  ])('JSON finds images by %s', async (imageOf) => {
    expect(
      await tallyOf(
        'project.json',
        tasksOf(({ label }) => [choice([label])], imageOf),
      ),
    ).toBe(BOTH);
  });

  test('finds a name that was made safe on upload', async () => {
    const rows = ['IMG_1', 'IMG_2'].map((name, id) => ({
      id,
      image: `/data/upload/1/0badc0de-${name}.png`,
      kind: 'ab'[id],
    }));
    const data = folderOf('x.txt', { 'IMG (1).png': 'x', 'IMG (2).png': 'x', 'min.json': JSON.stringify(rows) });
    expect(await tally(data)).toBe('a:1 b:1');
  });

  test('JSON skips cancelled work, trusts the ground truth, and leaves out a dispute', async () => {
    const others = {
      p: [choice(['b'], { was_cancelled: true })],
      q: [choice(['a'])],
      r: [choice(['b'], { ground_truth: true })],
    };
    const tasks = tasksOf(({ name, label }) => (name === 'u' ? [] : [choice([label]), ...(others[name] ?? [])]));
    expect(await tallyOf('project.json', tasks)).toBe('a:2 b:2');
    const { findings } = await find(folderOf(IMAGES, { 'project.json': JSON.stringify(tasks) }));
    expect(findings[0].message).toContain('annotators of 1 image');
  });

  test('nested choices are named by their whole path, in every export', async () => {
    const tasks = tasksOf(({ label }) => [choice([['animal', label]] as never)]);
    const rows = ROWS.map(({ file, label }, id) => ({ id, image: `/data/upload/1/${file}`, kind: ['animal', label] }));
    const csv = [
      'id,image,kind',
      ...rows.map(({ id, image, kind }) => `${id},${image},"[""${kind.join('"", ""')}""]"`),
    ];
    const exports = { 'project.json': tasks, 'min.json': rows, 'project.csv': csv.join('\n') };
    for (const [name, content] of Object.entries(exports))
      expect(await tallyOf(name, content)).toBe('animal/a:3 animal/b:3');
    const several = rows.map((row) => ({ ...row, kind: { choices: [row.kind, ['place', 'zoo']] } }));
    expect(await tallyOf('min.json', several)).toBe('animal/a, place/zoo:3 animal/b, place/zoo:3');
  });

  test.each([undefined, true])('JSON-MIN has each image once, and leaves out a dispute (%s)', async (multiLabel) => {
    const rows = ROWS.flatMap(({ name, file, label }, id) =>
      [label, name === 'p' ? 'b' : label].map((kind, annotator) => ({
        id,
        image: `/data/upload/1/${file}`,
        kind,
        annotator,
        annotation_id: 2 * id + annotator,
      })),
    );
    expect(await tallyOf('min.json', rows, IMAGES, { multiLabel })).toBe('a:2 b:3');
  });

  test('JSON with two questions needs one named', async () => {
    const tasks = tasksOf(({ label }) => [
      { result: [...choice([label]).result, ...choice(['x'], {}, 'quality').result] },
    ]);
    await expect(tallyOf('project.json', tasks)).rejects.toThrow('--label-column');
    expect(await tallyOf('project.json', tasks, IMAGES, { labelColumn: 'choice' })).toBe(BOTH);
  });

  test('JSON with boxes is refused', async () => {
    const tasks = tasksOf(() => [{ result: [{ from_name: 'label', value: { x: 1, y: 2, rectanglelabels: ['a'] } }] }]);
    await expect(tallyOf('project.json', tasks)).rejects.toThrow('object detection');
  });

  test('JSON-MIN and CSV give several choices as several labels', async () => {
    const rows = ROWS.map(({ file, label, isTest }, id) => ({
      annotation_id: id,
      annotator: 1,
      animal: isTest ? { choices: [label, 'c'] } : label,
      created_at: `2026-01-0${id + 1}`,
      id,
      image: `/data/upload/1/${file}`,
      lead_time: id / 2,
    }));
    const cellOf = (value) => (typeof value === 'object' ? `"${JSON.stringify(value).replaceAll('"', '""')}"` : value);
    const csv = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(cellOf))].join('\n');
    expect([await tallyOf('min.json', rows), await tallyOf('project.csv', csv)]).toEqual(
      Array(2).fill('a:2 a, c:1 b:2 b, c:1'),
    );
  });
});

describe('CVAT', () => {
  const xmlOf = (inside) =>
    `<?xml version="1.0"?><annotations><version>1.1</version>${ROWS.map((row) => `<image name="${row.file}" subset="${row.isTest ? 'Test' : 'Train'}">${inside(row)}</image>`).join('')}</annotations>`;

  test('tags are labels, and subsets the split', async () => {
    expect(
      await tallyOf(
        'annotations.xml',
        xmlOf(({ label }) => `<tag label="${label}" source="manual"></tag>`),
      ),
    ).toBe(SPLIT);
  });

  test('names are unescaped, and stay text', async () => {
    const xml = xmlOf(({ label }) => `<tag label="${label === 'a' ? '007' : 'R&amp;D &#233;'}"/>`);
    expect(await tallyOf('annotations.xml', xml)).toBe('007:2 007/test:1 R&D é:2 R&D é/test:1');
  });

  test('boxes are refused', async () => {
    await expect(
      tallyOf(
        'annotations.xml',
        xmlOf(() => '<box label="a" xtl="1"/>'),
      ),
    ).rejects.toThrow('object detection');
  });

  test.each(['no_label', '_unlabeled'])('%s/ is no class, unless it is one of two', async (name) => {
    expect(await tally(folderOf(`{a,b,${name}}/1.png`))).toBe('a:1 b:1');
    expect(await tally(folderOf(`train/{a,b,${name}}/{1,2}.png test/{a,b}/1.png`))).toBe(SPLIT);
    expect(await tally(folderOf(`{z,${name}}/1.png`))).toBe(`${name}:1 z:1`);
  });
});

const splitOf = ({ isTest }) => (isTest ? 'test' : 'train');
test.each([
  ["FiftyOne's labels.json", { classes: ['a', 'b'], labels: mapOf(({ name }, at) => [name, at % 2]) }, BOTH],
  [
    "FiftyOne's labels with confidences",
    { classes: null, labels: mapOf(({ name, label }) => [name, { label, confidence: 1 }]) },
    BOTH,
  ],
  [
    "FiftyOne's samples.json",
    {
      samples: ROWS.map((row) => ({
        filepath: `images/${row.file}`,
        tags: [splitOf(row)],
        metadata: {},
        kind: { _cls: 'Classification', label: row.label },
      })),
    },
    SPLIT,
  ],
  ['rows', ROWS.map(({ file, label }) => ({ image: `images/${file}`, label })), BOTH],
  ['pairs under a key', { version: 2, labels: ROWS.map(({ file, label }) => [file, label]) }, BOTH],
  ['a map from file to label', mapOf(({ file, label }) => [file, label]), BOTH],
  ['a map from id to labels', mapOf(({ name, label }) => [name, [label, 'c']]), 'a, c:3 b, c:3'],
  ['a map from file to row', mapOf((row) => [row.file, { class: row.label, split: splitOf(row) }]), SPLIT],
  ['a map from label to files', { a: ['p.png', 'r.png', 't.png'], b: ['q', 's', 'u'] }, BOTH],
  ['a map for each split', { train: { p: 'a', q: 'b', r: 'a', s: 'b' }, test: { t: 'a', u: 'b' } }, SPLIT],
  [
    "pandas' columns",
    { file: mapOf(({ file }, at) => [at, file]), label: mapOf(({ label }, at) => [at, label]) },
    BOTH,
  ],
  ['JSON Lines', ROWS.map(({ file, label }) => JSON.stringify({ file, label })).join('\n'), BOTH],
])('a .json file with %s is read', async (_, content, expected) => {
  expect(await tallyOf('data.json', content)).toBe(expected);
});

test("a COCO file with no boxes gives the labels, and not the cameras' folders", async () => {
  const coco = {
    categories: [
      { id: 0, name: 'a' },
      { id: 7, name: 'b' },
    ],
    images: ROWS.map(({ name, file, isTest }) => ({ id: name, file_name: `${isTest ? 'north' : 'south'}/${file}` })),
    annotations: ROWS.map(({ name, label }) => ({ image_id: name, category_id: label === 'a' ? 0 : 7, bbox: [] })),
  };
  expect(await tallyOf('traps.json', coco, 'images/south/{p,q,r,s}.png images/north/{t,u}.png')).toBe(BOTH);
});

describe('Vertex AI', () => {
  test('CSV has an optional split, and any number of labels', async () => {
    const use = ({ isTest }) => (isTest ? 'TEST' : 'TRAINING');
    expect(
      await tallyOf('import.csv', ROWS.map((row) => `${use(row)},gs://bucket/${row.file},${row.label}`).join('\n')),
    ).toBe(SPLIT);
    const ragged = ROWS.map(({ file, label, isTest }) => `images/${file},${label}${isTest ? ',c' : ''}`).join('\n');
    expect(await tallyOf('import.csv', ragged)).toBe('a:2 a, c:1 b:2 b, c:1');
  });

  test.each([
    (displayName) => ({ classificationAnnotation: { displayName } }),
    (displayName) => ({ classificationAnnotations: [{ displayName }] }),
  ])('JSON Lines with %s', async (annotationOf) => {
    const lines = ROWS.map(({ file, label, isTest }) =>
      JSON.stringify({
        imageGcsUri: `gs://bucket/${file}`,
        ...annotationOf(label),
        dataItemResourceLabels: { 'aiplatform.googleapis.com/ml_use': isTest ? 'test' : 'training' },
      }),
    );
    expect(await tallyOf('import.jsonl', lines.join('\n'))).toBe(SPLIT);
  });
});

test.each([
  ['.cls', ({ label }) => `${label}\n`],
  ['.json', ({ label }) => JSON.stringify({ label, width: 1 })],
])("WebDataset's %s files give the classes", async (extension, contentOf) => {
  const pathOf = ({ name }, at) => `shard-00${at % 3}/${name}`;
  const sidecars = mapOf((row, at) => [pathOf(row, at) + extension, contentOf(row)]);
  expect(await tally(folderOf(ROWS.map((row, at) => `${pathOf(row, at)}.png`).join(' '), sidecars))).toBe(BOTH);
});

test('damaged JSON is named', async () => {
  await expect(find(join(folderOf(IMAGES, { 'a.json': '[{"image": "p.png"' }), 'a.json'))).rejects.toThrow(
    'is not valid JSON',
  );
});
