import type { Frame } from '../images/frame.js';
import type { PixelRules } from '../images/pixel-rules.js';
import { addFamiliarityScore } from '../learning/familiarity.js';
import { addDecision } from '../networks/classifiers/rule-graph.js';
import { Graph } from '../networks/onnx/graph.js';
import type { NetworkSettings } from '../networks/running/image-network.js';
import { openPortable, openPortableWithOwnInputs } from '../networks/running/portable.js';
import { addStages } from './cascade.js';
import { classNamesOf, makeVersionStamp, type Predictor, specOf, type VersionStamp } from './predictor.js';

export interface ExportMetadata extends VersionStamp {
  /** Also in the file, under these keys: `labels` and `resize` as JSON. */
  readonly labels?: readonly string[];
  readonly resize: {
    readonly width: number;
    readonly height: number;
    readonly fit: string;
    readonly keep: number;
    readonly filter: string;
    /** With the `border` fit, the red, green and blue around the image. */
    readonly padding?: readonly number[];
  };
  /** How samples must be made 8-bit RGB first, for a model of images that are not. Also in the file, as JSON. */
  readonly pixels?: PixelRules;
}

/** The network of a folder for the browser. */
export interface WebNetwork extends ExportMetadata {
  readonly file: Uint8Array;
  /** Each takes uint8 RGB pixels. `resize` describes the first. */
  readonly inputs: readonly { readonly name: string; readonly frame: Frame }[];
}

/** One graph from uint8 RGB `pixels` to `probabilities`, or for a user's network to its own `output`. */
export async function toOnnx(
  predictor: Predictor,
  networks: readonly NetworkSettings[],
): Promise<ExportMetadata & { readonly file: Uint8Array }> {
  const [{ pixels }] = specOf(predictor);
  const { frame, addTo } = await openPortable(networks);
  const graph = new Graph('export/');
  addOutputs(graph, addTo(graph, addInput(graph, 'pixels', frame)), predictor);
  const labels = classNamesOf(predictor);
  const resize = resizeOf(frame);
  const { thresholds, rule } = predictor.model?.head ?? predictor.classes ?? {};
  const stamp = makeVersionStamp(predictor);
  const file = graph.toBytes({
    formatVersion: '1',
    ...(labels && { labels: JSON.stringify(labels) }),
    resize: JSON.stringify(resize),
    ...(pixels && { pixels: JSON.stringify(pixels) }),
    ...(thresholds && { thresholds: JSON.stringify(thresholds) }),
    ...(rule && { rule: JSON.stringify(rule) }),
    ...stamp,
  });
  return { file, labels, resize, pixels, ...stamp };
}

/** The same outputs, but joined networks keep their own inputs, so that each gets the pixels that it gets in `predict`. */
export async function toWebNetwork(predictor: Predictor, networks: readonly NetworkSettings[]): Promise<WebNetwork> {
  const { frames, addTo } = await openPortableWithOwnInputs(networks);
  const graph = new Graph('export/');
  const inputs = frames.map((frame, index) => ({ name: index === 0 ? 'pixels' : `pixels_${index + 1}`, frame }));
  const values = inputs.map(({ name, frame }) => addInput(graph, name, frame));
  addOutputs(graph, addTo(graph, values), predictor);
  const stamp = makeVersionStamp(predictor);
  return {
    file: graph.toBytes({ ...stamp }),
    inputs,
    labels: classNamesOf(predictor),
    resize: resizeOf(frames[0]),
    ...stamp,
  };
}

function resizeOf({ width, height, fit, keep = 1, filter = 'bilinear', padding }: Frame): ExportMetadata['resize'] {
  return { width, height, fit, keep, filter, ...(padding && { padding }) };
}

function addInput(graph: Graph, name: string, { width, height }: Frame): string {
  return graph.input(name, 'uint8', ['batch', height, width, 3]);
}

function addOutputs(graph: Graph, features: string, predictor: Predictor): void {
  const { model } = predictor;
  const classes = model || specOf(predictor)[0].imagenet ? classNamesOf(predictor) : undefined;
  const judgement = model?.familiarity && addFamiliarityScore(graph, features, model.familiarity);
  const scores = model ? addStages(graph, features, model, judgement?.unfamiliar) : features;
  graph.output(classes ? 'probabilities' : 'output', scores, ['batch', classes?.length ?? 'values']);
  const decider = model?.head ?? predictor.classes;
  const count = classNamesOf(predictor)?.length;
  if (count && (decider?.thresholds ?? decider?.rule))
    graph.output('predictions', addDecision(graph, scores, count, decider), ['batch', count], 'bool');
  if (judgement) {
    graph.output('familiarity', judgement.familiarity, ['batch']);
    graph.output('unfamiliar', judgement.unfamiliar, ['batch'], 'bool');
  }
}
