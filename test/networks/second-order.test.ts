import { expect, test } from 'vitest';
import { addSecondOrder } from '../../layers/networks/convolutional/second-order.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { loadRuntime, openSession } from '../../layers/networks/onnx/runtime.js';
import { triangleOf } from '../../layers/networks/running/feature-maps.js';

async function pool(positions: number[][]) {
  const [graph, channels] = [new Graph(), positions[0].length];
  const shape = [1, positions.length, 1, channels];
  graph.output('out', addSecondOrder(graph, graph.input('map', 'float32', shape), channels).moments);
  const map = new (await loadRuntime()).Tensor('float32', Float32Array.from(positions.flat()), shape);
  return Array.from((await (await openSession(graph.toBytes())).run({ map })).out.data);
}

test("it is the lower triangle of the root of the channels' second moments", async () => {
  // The moments of these three positions are the square of the symmetric matrix that they are the rows of, over 3.
  const rows = [
    [9, 1, 0],
    [1, 10, -0.5],
    [0, -0.5, 9.5],
  ];
  const expected = [9, 1, 10, 0, -0.5, 9.5].map((value) => expect.closeTo(value / Math.sqrt(3), 1));
  expect(await pool(rows)).toEqual(expected);
});

test.each([1, 3, 8])('%i channels give as many features as triangleOf says', async (channels) => {
  expect(await pool([Array(channels).fill(1)])).toHaveLength(triangleOf(channels));
});

test('a map of zeros gives zeros', async () => {
  expect(await pool([[0, 0]])).toEqual([0, 0, 0]);
});
