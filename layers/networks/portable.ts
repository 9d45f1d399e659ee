import { readFile } from 'node:fs/promises';
import { InputError } from '../errors.js';
import type { Frame } from '../images/frame.js';
import { ImageNetwork, type NetworkSettings } from './image-network.js';
import { parseOnnx } from './onnx/cut.js';
import { ELEMENT_TYPES, type Graph } from './onnx/graph.js';
import { type InputLayout, LUMA, type Preprocessing } from './preprocessing.js';

/** The frame that a network wants, and a way to put all that `ImageNetwork` does after decoding into a graph. */
export interface PortableNetwork {
  readonly frame: Frame;
  /** From uint8 RGB pixels, channels last, to the pooled output. */
  addTo(graph: Graph, pixels: string): string;
}

export async function openPortable(settings: NetworkSettings): Promise<PortableNetwork> {
  if (settings.engine !== 'onnx')
    throw new InputError(
      `${settings.name} runs on TensorFlow, and cannot become ONNX here. Convert it with tf2onnx, and use that file.`,
    );
  const network = await ImageNetwork.open(settings);
  const { shape } = await network.probe();
  await network.engine.close();
  const model = parseOnnx(await readFile(settings.path), settings.name);
  const { frame, layout, engine } = network;
  const addTo = (graph: Graph, pixels: string): string => {
    const { preprocessing, pooling } = settings;
    // The fourth channel has no weights, so any will do.
    const input = preprocessing
      ? preprocessed(graph, pixels, preprocessing, layout)
      : graph.node('Gather', [pixels, graph.integers([0, 1, 2, 0])], { axis: 3 });
    const output = graph.node('Cast', [graph.embed(model, engine.inputs[0].name, input, engine.outputs[0])], {
      to: ELEMENT_TYPES.float32,
    });
    if (shape.length < 3 || pooling === 'none') return graph.node('Flatten', [output]);
    if (pooling === 'first')
      return graph.node('Flatten', [graph.node('Gather', [output, graph.integers([0])], { axis: 1 })]);
    const last = shape.length - 1;
    const planes =
      shape.length === 4 && layout.channelsFirst
        ? output
        : graph.node('Transpose', [output], {
            perm: [0, last, ...Array.from({ length: last - 1 }, (_, at) => at + 1)],
          });
    return graph.node('Flatten', [graph.node('GlobalAveragePool', [planes])]);
  };
  return { frame, addTo };
}

function preprocessed(
  graph: Graph,
  pixels: string,
  { bgr, mean, deviation }: Preprocessing,
  { channels, channelsFirst }: InputLayout,
): string {
  let value = graph.node('Cast', [pixels], { to: ELEMENT_TYPES.float32 });
  if (channels === 1) value = graph.node('MatMul', [value, graph.constant(Float32Array.from(LUMA), [3, 1])]);
  else if (bgr) value = graph.node('Gather', [value, graph.integers([2, 1, 0])], { axis: 3 });
  const [offsets, divisors] = [mean, deviation].map((numbers) =>
    graph.constant(Float32Array.from(numbers.slice(0, channels))),
  );
  value = graph.node('Div', [graph.node('Sub', [value, offsets]), divisors]);
  return channelsFirst ? graph.node('Transpose', [value], { perm: [0, 3, 1, 2] }) : value;
}
