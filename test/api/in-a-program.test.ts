import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { explain, featurize, InputError, loadModel, predict, train } from '../../layers/index.js';
import { collect, graft, jsonLines, readCsv } from '../support/cli.js';
import { digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const { out: model } = await train({
  data: await digitFolder(['a', 'b'], 8),
  backbone: 'efficientnet-lite0',
  size: 64,
  out: scratchFolder(),
});
const files = await digitFiles(['a', 'b'], 3, 30);
const folder = scratchFolder({
  ...files,
  'notes.txt': 'Hello',
  'a.csv': 'path\na/31.png\n',
  'b.csv': 'path\nb/30.png\n',
});
const at = (name: string) => join(folder, name);
const bytesOf = (name: string) => files[name] as Uint8Array;
const expected = new Map((await collect(predict({ model, data: folder }))).map((row) => [row.origin, row]));
const [{ modelVersion }] = expected.values();
const rowFor = (name: string, origin = at(name)) => ({ ...expected.get(at(name)), origin });

describe('data as a list', () => {
  test('gives the rows of its files, folders and bytes in order, and a row for a file that is no image', async () => {
    const data = [at('b/31.png'), bytesOf('a/30.png'), at('notes.txt'), at('a'), Buffer.from('Hello')];
    expect(await collect(predict({ model, data }))).toEqual([
      rowFor('b/31.png'),
      rowFor('a/30.png', '1'),
      { origin: at('notes.txt'), error: expect.stringContaining('not a JPEG'), modelVersion },
      ...['a/30.png', 'a/31.png', 'a/32.png'].map((name) => rowFor(name)),
      { origin: '4', error: expect.stringContaining('not a JPEG'), modelVersion },
    ]);
  });

  test('may be manifests, or one Buffer', async () => {
    const listed = await collect(predict({ model, data: [at('b.csv'), at('a.csv')] }));
    expect(listed).toEqual([rowFor('b/30.png'), rowFor('a/31.png')]);
    expect(await collect(predict({ model, data: bytesOf('b/32.png') }))).toEqual([rowFor('b/32.png', '0')]);
  });

  test('is taken by featurize and explain, which say what they cannot obey', async () => {
    const data = [bytesOf('a/30.png'), at('a')];
    const warnings: string[] = [];
    const onEvent = (event: { type: string; message?: string }) =>
      event.type === 'warning' && warnings.push(event.message as string);
    const [first, second] = await collect(featurize({ model, data, labelPattern: '(.)', onEvent }));
    expect([first.features?.length, warnings]).toEqual([
      second.features?.length ?? 0,
      [
        expect.stringContaining('The rows have no labels'),
        '--label-pattern has no effect, since labels are read only when the data is one path.',
      ],
    ]);
    expect(first.features).toEqual(second.features);
    const explained = await collect(explain({ model, data }));
    expect(explained.map(({ heatMaps }) => heatMaps?.[0].label)).toEqual(['a', 'a', 'a', 'a']);
  });

  test("comes from a shell's glob, and can be saved and sorted", async () => {
    const paths = ['b/30.png', 'a/32.png'].map(at);
    const cwd = scratchFolder();
    const { stdout } = await graft(['predict', model, ...paths, '--json', '--sort-into', 'sorted'], { cwd });
    expect(jsonLines(stdout)).toEqual([rowFor('b/30.png'), rowFor('a/32.png')]);
    expect(readdirSync(join(cwd, 'sorted')).sort()).toEqual(['.sorted-by-graft.jsonl', 'a', 'b']);
    const { out } = await predict({ model, data: paths, out: join(cwd, 'labels.csv') });
    expect(readCsv(out).map(({ origin }) => origin)).toEqual(paths);
  });

  const large = Buffer.alloc(1e5, 7);
  test.each([
    [{ data: [] }, 'data is an empty list'],
    [{ data: [at('a'), at('missing.png')] }, 'missing.png does not exist'],
    [{ data: [at('a'), { large }] }, 'data[1] is an object'],
    [{ data: large.toString('base64') }, 'data is a text of 133,336 characters'],
    [{ data: [large.toString('base64')] }, 'data[0] is a text of 133,336 characters'],
    [{ data: new ArrayBuffer(1e5) }, 'data is 100.0 kB of binary data (ArrayBuffer)'],
    [{ data: at('a'), model: large }, 'model is 100.0 kB of binary data (Buffer)'],
    [{ data: at('a'), topK: [...large] }, 'is a list of 100,000 items'],
    [{ data: [at('a'), at('b')], watch: true }, '--watch takes one folder'],
    [{ data: [at('a'), at('b')], out: at('b/labels.csv') }, 'never writes among your images'],
    [{ data: [at('a/30.png')], where: { year: '2026' } }, 'is one image'],
    [{ data: large, env: 'dev' }, 'only in your own process'],
    [{ data: large, sortInto: scratchFolder() }, 'sortInto copies files'],
  ])('is refused in few words: case %#', async (options, cause) => {
    const result = predict({ model, ...options } as never) as Promise<unknown> | AsyncIterable<unknown>;
    const error = await (result instanceof Promise ? result : collect(result)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(cause);
    expect(error.message.length).toBeLessThan(300);
  });
});

describe('loadModel', () => {
  test("gives predict's rows to calls that overlap, for paths and for bytes", async () => {
    await using loaded = await loadModel(model);
    const names = Array.from({ length: 5 }, () => Object.keys(files)).flat();
    const rows = await Promise.all(names.flatMap((name) => [loaded.predict(at(name)), loaded.predict(bytesOf(name))]));
    expect(rows).toEqual(names.flatMap((name) => [rowFor(name), rowFor(name, '0')]));
    expect(loaded.labels).toEqual(['a', 'b']);
    expect(await loaded.predict(at('missing.png'))).toEqual({
      origin: at('missing.png'),
      error: 'no such file',
      modelVersion,
    });
    expect((await loaded.predict(Buffer.from('Hello'))).error).toContain('not a JPEG');
    await expect(loaded.predict(new Blob([]) as never)).rejects.toThrow('The image is an object (Blob)');
  });

  test('obeys its options, finishes the calls in progress when it is closed, and takes no more', async () => {
    const loaded = await loadModel(model, { topK: 1, minConfidence: 1 });
    const [row] = await Promise.all([loaded.predict(at('b/30.png')), loaded[Symbol.asyncDispose](), loaded.close()]);
    expect(row).toMatchObject({ prediction: null, top: [{ class: 'b' }] });
    await expect(loaded.predict(at('b/30.png'))).rejects.toThrow('has been closed');
    await expect(loadModel(model, { port: 1 } as never)).rejects.toThrow('"port" is not an option of loadModel');
  });
});
