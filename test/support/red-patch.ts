/** A task in which it is known where the evidence lies: grey pictures, some of which have a red patch. */

import { join } from 'node:path';
import sharp from 'sharp';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { RAW_PIXELS } from './onnx-metadata.js';
import { scratchFolder } from './scratch.js';

const SIDE = 32;

/** `place` is the patch's centre, as shares of the width and the height. */
export function withRedPatch(width: number, height: number, place?: number[], grey = 120) {
  const data = new Uint8Array(width * height * 3).fill(grey);
  const reach = Math.min(width, height) / 8;
  for (let y = 0; place && y < height; y++) {
    for (let x = 0; x < width; x++) {
      if (Math.hypot(x - place[0] * width, y - place[1] * height) < reach) data.set([255, 0, 0], (y * width + x) * 3);
    }
  }
  return sharp(data, { raw: { width, height, channels: 3 } });
}

export async function redPatchFiles() {
  const files: Record<string, Uint8Array> = {};
  for (let at = 0; at < 8; at++) {
    const [place, grey] = [[0.3 + 0.05 * at, 0.7 - 0.05 * at], 60 + 17 * at] as const;
    files[`red/${at}.png`] = await withRedPatch(96, 48, [...place], grey)
      .png()
      .toBuffer();
    files[`plain/${at}.png`] = await withRedPatch(96, 48, undefined, grey).png().toBuffer();
  }
  return files;
}

type Ending = 'map' | 'map, channels last' | 'zero-padded map' | 'pooled' | 'mean' | 'maximum' | 'classifier';

/** The file of a network whose two channels are how much redder than green, and than blue, each pixel is. */
export function redNetwork(ending: Ending) {
  const graph = new Graph();
  const isLast = ending === 'map, channels last' || ending === 'mean';
  const image = graph.input('image', 'float32', isLast ? ['batch', SIDE, SIDE, 3] : ['batch', 3, SIDE, SIDE]);
  const planes = isLast ? graph.node('Transpose', [image], { perm: [0, 3, 1, 2] }) : image;
  const kernel = Float32Array.from([1, -1, 0, 1, 0, -1], (weight) => weight / 255);
  const redness = graph.node('Relu', [graph.node('Conv', [planes, graph.constant(kernel, [2, 3, 1, 1])])]);
  const map = isLast ? graph.node('Transpose', [redness], { perm: [0, 2, 3, 1] }) : redness;
  const pooled = (how: string) => graph.node('Flatten', [graph.node(how, [map])]);
  const layer = () => [graph.constant(Float32Array.of(0, 0, 90, 90), [2, 2]), graph.constant(Float32Array.of(1, 0))];
  const endings = {
    map: () => map,
    'map, channels last': () => map,
    // The 1 that is added is everywhere but in the padding, so the border's cells are lower in every image.
    'zero-padded map': () =>
      graph.node('AveragePool', [graph.node('Add', [map, graph.scalar(1)])], {
        kernel_shape: [3, 3],
        pads: [1, 1, 1, 1],
        count_include_pad: 1,
      }),
    pooled: () => pooled('GlobalAveragePool'),
    mean: () => graph.node('ReduceMean', [map, graph.integers([1, 2])], { keepdims: 0 }),
    maximum: () => pooled('GlobalMaxPool'),
    classifier: () => graph.node('Gemm', [pooled('GlobalAveragePool'), ...layer()], { transB: 1 }),
  };
  graph.output('output', endings[ending]());
  return join(scratchFolder({ 'red.onnx': graph.toBytes(RAW_PIXELS) }), 'red.onnx');
}
