import { createHash } from 'node:crypto';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { featurize } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { collect, graft, jsonLines, readJsonFile } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

test('Lite0 names what it sees with no training', async () => {
  const hours = Array.from(
    { length: 12 },
    (_, hour) => `<path d="M150 35v20" transform="rotate(${hour * 30} 150 150)"/>`,
  );
  const clock = `<svg width="300" height="300"><g fill="white" stroke="black" stroke-width="6"><circle cx="150" cy="150" r="122"/>${hours.join('')}<path d="M105 115L150 150L220 95"/></g></svg>`;
  const data = scratchFolder({ 'clock.png': await sharp(Buffer.from(clock)).png().toBuffer() });
  const [{ prediction, top }] = jsonLines(
    (await graft(['predict', 'efficientnet-lite0', data, '--top-k', '3', '--json'])).stdout,
  );
  expect([prediction, top.length]).toEqual([expect.stringMatching(/clock/), 3]);
  expect(top).toContainEqual({ class: 'n02708093', description: 'analog clock', probability: expect.any(Number) });
});

test("a stored model on DINOv2's ONNX export keeps its steps: a centre crop, ImageNet's normalisation, channels first, and the first token", async () => {
  // It has the real file's input, and gives each pixel as a token, so the features are the frame's first pixel.
  const graph = new Graph();
  const planes = graph.node('Reshape', [
    graph.input('pixel_values', 'float32', ['batch', 'channels', 'height', 'width']),
    graph.integers([0, 3, -1]),
  ]);
  graph.output('last_hidden_state', graph.node('Transpose', [planes], { perm: [0, 2, 1] }));
  const pixels = new Uint8Array(256 * 256 * 3).map(
    (_, at) => [Math.floor(at / 3) % 256, Math.floor(at / 768), 255][at % 3],
  );
  const network = graph.toBytes();
  const stored = readJsonFile(packagePath('test/fixtures/stored/3f24ffe/dinov2-export/model.json'));
  const digest = `sha256:${createHash('sha256').update(network).digest('hex')}`;
  const folder = scratchFolder({
    'model.json': JSON.stringify({ ...stored, features: { ...stored.features, digest, size: 224 } }),
    'stand-in.onnx': network,
    'a.png': await sharp(pixels, { raw: { width: 256, height: 256, channels: 3 } })
      .png()
      .toBuffer(),
  });
  const [{ features = [] }] = await collect(
    featurize({ data: join(folder, 'a.png'), model: folder, weights: join(folder, 'stand-in.onnx') }),
  );
  expect([...features]).toEqual(
    [(16 / 255 - 0.485) / 0.229, (16 / 255 - 0.456) / 0.224, (1 - 0.406) / 0.225].map((value) =>
      expect.closeTo(value, 5),
    ),
  );
});

test('--fetch says that a file other than the published one does not put the backbone at hand', async () => {
  const weights = join(scratchFolder({ 'mine.h5': 'other weights' }), 'mine.h5');
  const { stdout, stderr } = await graft(['backbones', '--fetch', 'VGG16', '--weights', weights, '--json']);
  expect(stderr).toContain('mine.h5 is not the published file of VGG16');
  expect(jsonLines(stdout)).toContainEqual(expect.objectContaining({ name: 'VGG16', atHand: false }));
});
