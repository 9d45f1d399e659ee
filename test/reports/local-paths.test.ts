import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { ModelProtoSchema } from 'onnx-buf';
import { expect, onTestFinished, test, vi } from 'vitest';
import { explain, exportModel, predict, readImages, train } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { hideLocalPaths } from '../../layers/reports/local-paths.js';
import { collect, readJsonFile } from '../support/cli.js';
import { digitFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const unix = { home: '/home/ann', locations: ['/mnt/ann & co/photos', '/home/ann'] };
const windows = { home: 'C:\\Users\\Ann Lee', locations: ['C:\\Users\\Ann Lee\\My data\\photos'] };

test.each([
  ['<a title="/mnt/ann &amp; co/photos/a/1.png">', unix, '<a title="photos/a/1.png">'],
  ['See /mnt/ann &amp; co/labels.csv, and (/home/ann/.cache/x).', unix, 'See labels.csv, and (.cache/x).'],
  ['<h1>/home/ann</h1>', unix, '<h1>~</h1>'],
  ['<td>/srv/ann/more/b/2.png</td>', unix, '<td>b/2.png</td>'],
  ['<td>C:\\Users\\Ann Lee\\My data\\photos\\a\\1.png</td>', windows, '<td>photos\\a\\1.png</td>'],
  [
    's3://mnt/home/ann/1.png base64,/9j/mnt/A+/home/ 3 / 4',
    unix,
    's3://mnt/home/ann/1.png base64,/9j/mnt/A+/home/ 3 / 4',
  ],
])('%s is shortened as it should be', (html, places, expected) => {
  expect(hideLocalPaths(html, places, ['/srv/ann/more/b/2.png', 's3://mnt/home/ann/1.png'])).toBe(expected);
});

/** A network that gives its pixels, and whose node says where it was written, as PyTorch's do. */
function writeNetwork(path: string) {
  const graph = new Graph();
  graph.output('features', graph.node('Flatten', [graph.input('image', 'float32', ['batch', 8, 8, 3])]), [
    'batch',
    192,
  ]);
  const model = fromBinary(ModelProtoSchema, graph.toBytes());
  for (const node of model.graph?.node ?? []) node.docString = `File "${path}.py", line 1`;
  writeFileSync(path, toBinary(ModelProtoSchema, model));
}

test('no page, export or model names the folders above the data, and the model still finds its network', async () => {
  const files = await digitFiles(['ann lee/photos/a', 'ann lee/photos/b'], 6);
  const root = scratchFolder({
    ...files,
    'ann lee/photos/a/broken.png': 'words',
    'ann lee/photos/b/copy.png': files['ann lee/photos/a/0.png'],
    'ann lee/photos/labels.txt': 'a/0.png b\nb/0.png a\n',
  });
  const home = join(root, 'ann lee');
  for (const name of ['HOME', 'USERPROFILE']) vi.stubEnv(name, home);
  onTestFinished(() => void vi.unstubAllEnvs());
  const at = (name: string) => join(home, name);
  mkdirSync(at('nets'));
  writeNetwork(at('nets/own.onnx'));

  const data = at('photos');
  const model = at('run');
  const cacheDir = scratchFolder();
  await train({ data, out: model, backbone: at('nets/own.onnx'), preprocessing: 'tf', cacheDir });
  await explain({ model: 'efficientnet-lite0', data: [join(data, 'a')], out: at('listed.html'), cacheDir });
  await readImages({ data: pathToFileURL(data).href, out: at('sheet.html') });
  await exportModel({ model, out: at('model.onnx'), cacheDir });
  await exportModel({ model, web: at('site'), cacheDir });

  const shared = ['run/report.html', 'run/model.json', 'listed.html', 'sheet.html', 'model.onnx'];
  const site = ['index.html', 'metadata.json', 'model.onnx', 'LICENSES.txt'].map((name) => `site/${name}`);
  const names = new RegExp(`ann( |%20)lee|${basename(root)}`);
  expect([...shared, ...site].filter((name) => names.test(readFileSync(at(name), 'latin1')))).toEqual([]);
  expect(readFileSync(at('run/report.html'), 'utf8')).toContain(`>${join('photos/a/broken.png')}<`);
  expect(readJsonFile(at('run/model.json')).networks[0].source).toBe(join('~/nets/own.onnx'));
  const [row] = await collect(predict({ model, data: join(data, 'b/1.png'), cacheDir: scratchFolder() }));
  expect(row.prediction).toBeDefined();
});
