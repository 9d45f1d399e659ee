import { InputError } from '../../errors.js';
import type { PixelRules } from '../../images/pixel-rules.js';
import type { Head } from '../../learning/head.js';
import { imagenetClasses } from '../../networks/imagenet.js';
import { Graph } from '../../networks/onnx/graph.js';
import { openPortable } from '../../networks/portable.js';
import { prepareNetwork } from '../../networks/prepare.js';
import { absoluteLocation, openParent } from '../../storage/locations.js';
import { type NetworkOptions, openShelf } from '../cache/upkeep.js';
import type { Listener } from '../events.js';
import { requireOwnFile } from '../local/destination.js';
import { parseRequest, type RequestInput } from '../options.js';
import { openPredictor, specOf } from '../predictor.js';

export type ExportOptions = RequestInput<'export'> & NetworkOptions & { readonly onEvent?: Listener };

export interface Exported {
  readonly out: string;
  readonly bytes: number;
  /** Also in the file, under these keys: `labels` and `resize` as JSON. */
  readonly labels?: readonly string[];
  readonly resize: {
    readonly width: number;
    readonly height: number;
    readonly fit: string;
    readonly keep: number;
    readonly filter: string;
  };
  /** How samples must be made 8-bit RGB first, for a model of images that are not. Also in the file, as JSON. */
  readonly pixels?: PixelRules;
}

/** Writes one ONNX file from uint8 RGB `pixels` to `probabilities`, with the labels and the resize rule in its metadata. */
export async function exportModel({
  cacheDir,
  mirror,
  onEvent = () => {},
  ...options
}: ExportOptions): Promise<Exported> {
  const request = parseRequest('export', options);
  if (!/\.onnx$/i.test(request.out)) throw new InputError(`--out ${request.out} must end in .onnx. Rename it.`);
  await requireOwnFile(request.out, 'onnx');
  const shelf = openShelf({ cacheDir, mirror }, onEvent);
  const predictor = await openPredictor(request.model, shelf, request);
  const spec = specOf(predictor);
  const { frame, addTo } = await openPortable(await prepareNetwork(spec, shelf, request.weights));

  const graph = new Graph('export/');
  const { width, height, fit, keep = 1, filter = 'bilinear' } = frame;
  const output = addTo(graph, graph.input('pixels', 'uint8', ['batch', height, width, 3]));
  const classes =
    predictor.model?.labels ??
    (spec.imagenet ? imagenetClasses().map(({ description }) => description.split(',')[0]) : undefined);
  graph.output(
    classes ? 'probabilities' : 'output',
    predictor.model ? addHead(graph, output, predictor.model.head) : output,
    ['batch', classes?.length ?? 'values'],
  );

  const labels = classes ?? predictor.classes?.labels;
  const resize = { width, height, fit, keep: fit === 'crop' ? keep : 1, filter };
  const bytes = graph.toBytes({
    formatVersion: '1',
    ...(labels && { labels: JSON.stringify(labels) }),
    resize: JSON.stringify(resize),
    ...(spec.pixels && { pixels: JSON.stringify(spec.pixels) }),
  });
  const { store, key } = openParent(request.out);
  await store.write(key, bytes);
  return { out: absoluteLocation(request.out), bytes: bytes.length, labels, resize, pixels: spec.pixels };
}

function addHead(graph: Graph, features: string, { coefficients, intercepts }: Head): string {
  // Two classes are a softmax whose first stays at zero.
  const skipped = coefficients.length === 1 ? 1 : 0;
  const [classes, width] = [coefficients.length + skipped, coefficients[0].length];
  const [weights, biases] = [new Float32Array(classes * width), new Float32Array(classes)];
  for (const [at, row] of coefficients.entries()) weights.set(row, (at + skipped) * width);
  biases.set(intercepts, skipped);
  return graph.node('Softmax', [
    graph.node('Gemm', [features, graph.constant(weights, [classes, width]), graph.constant(biases)], { transB: 1 }),
  ]);
}
