import { availableParallelism } from 'node:os';
import { InputError } from '../../errors.js';
import { aspectOf } from '../../images/decode.js';
import { type Head, inputFactorOf } from '../../learning/head.js';
import { argmax, scale } from '../../learning/matrix.js';
import { makeDecider } from '../../networks/classifiers/classes.js';
import { putForward } from '../../networks/classifiers/rule.js';
import type { Device } from '../../networks/onnx/runtime.js';
import { prepareMaps } from '../../networks/prepare-maps.js';
import { channelMeans } from '../../networks/running/pooling.js';
import { openRunner, type Runner } from '../../networks/running/runner.js';
import { pixelRulesOf } from '../../networks/spec.js';
import type { WeightStore } from '../../weights/weight-store.js';
import { listed, quoted } from '../../wording.js';
import { findStageHead } from '../cascade.js';
import { type Classified, makeFeatureClassifier } from '../classification.js';
import { classNamesOf, givesSeveralLabels, type Predictor, specOf } from '../predictor.js';
import { biasesOf, type HeatMap, heatMapOf, type ImageActivations, type Margin } from './heat-map.js';
import { featurelessMaps } from './position-bias.js';

/** None of a model's networks has a feature map to draw a heat map from. The message says why. */
export class NoMapError extends InputError {}

export type Explanation = (Classified & { readonly heatMaps: readonly HeatMap[] }) | { readonly error: string };

export interface Explainer extends Pick<Runner, 'capacity' | 'close'> {
  /** What the heat maps leave out, if anything. */
  readonly caveat?: string;
  /**
   * Gives a heat map for the class at `classIndex` or, without that, for each label that is predicted for the image.
   */
  explain(file: Uint8Array, classIndex?: number): Promise<Explanation>;
  /** An explainer that shares this one's workers, for another model that uses the same features. */
  withHeadOf(predictor: Predictor): Explainer;
}

export interface ExplainerOptions {
  readonly weights?: string;
  /** How many images will be explained, if that is known. */
  readonly files?: number;
  readonly device?: Device;
}

// A multi-label model may predict hundreds of labels for one image.
const MAX_HEAT_MAPS = 8;
// Few images are queued for each core, because each one's feature maps take megabytes.
const FILES_PER_CORE = 4;

/** @throws {NoMapError} */
export async function openExplainer(
  predictor: Predictor,
  weightStore: WeightStore,
  { weights, files, device }: ExplainerOptions = {},
): Promise<Explainer> {
  const networks = await prepareMaps(specOf(predictor), weightStore, { weights, isClassifier: !predictor.model });
  const unmapped = networks.filter(({ mapSources }) => mapSources?.length === 0).map(({ name }) => name);
  if (unmapped.length === networks.length) throw noMapError(predictor, unmapped);

  const caveat =
    unmapped.length > 0 ? `The heat maps leave out ${listed(unmapped)}, for lack of a feature map.` : undefined;
  return explainerOn(await openRunner(networks, { files, device }), predictor, caveat);
}

function explainerOn(runner: Runner, predictor: Predictor, caveat?: string): Explainer {
  const spec = specOf(predictor);
  const classify = makeFeatureClassifier(predictor);
  // These are made when the first image is explained, because its maps tell the input size of each network.
  let featureless: Promise<ImageActivations['maps'][]> | undefined;
  const biases = new Map<string, Float64Array[]>();
  const biasesFor = async (key: string, margin: Margin, { maps }: ImageActivations): Promise<Float64Array[]> => {
    featureless ??= featurelessMaps(
      runner,
      maps.map(({ frame }) => frame),
    ).catch((error: unknown) => {
      featureless = undefined;
      throw error;
    });
    const images = await featureless;
    const found = biases.get(key) ?? (await biasesOf(margin, images));
    biases.set(key, found);
    return found;
  };
  const explain = async (file: Uint8Array, classIndex?: number): Promise<Explanation> => {
    const outcome = await runner.run(file);
    if (outcome.error !== undefined) return outcome;
    const { values, maps = [] } = outcome;
    const isStretched = spec.every(({ fit }) => fit === 'fill');
    const aspect = isStretched ? 1 : await aspectOf(file, pixelRulesOf(spec));
    const activations = { features: predictor.model ? values : logitsOf(maps), maps, aspect };
    const classified = classify(values);
    const scores = classified.score();
    if (classIndex !== undefined && classIndex >= scores.length)
      throw new InputError(`The network has no class ${classIndex}. Name one from 0 to ${scores.length - 1}.`);
    const classIndices = classIndex === undefined ? predictedClassIndices(predictor, scores) : [classIndex];
    const { stage } = classified.predict();
    const head = predictor.model && findStageHead(predictor.model, stage);
    const heatMaps: HeatMap[] = [];
    for (const each of classIndices) {
      const margin = marginOf(predictor, head, each, activations);
      const heatMap = await heatMapOf(margin, activations, await biasesFor(`${stage} ${each}`, margin, activations));
      heatMaps.push({ ...heatMap, probability: scores[each] });
    }
    return { ...classified, heatMaps };
  };
  const forOtherHeads = new WeakMap<Predictor, Explainer>();
  return {
    capacity: Math.min(runner.capacity, FILES_PER_CORE * availableParallelism()),
    close: () => runner.close(),
    caveat,
    explain,
    withHeadOf(other: Predictor): Explainer {
      // A server calls this for every request, so the explainer is kept, with the position biases that it has computed.
      const explainer = forOtherHeads.get(other) ?? explainerOn(runner, other, caveat);
      forOtherHeads.set(other, explainer);
      return explainer;
    },
  };
}

/** The index, among a model's classes, of the label that the user wants explained. */
export function classIndexOf(predictor: Predictor, label?: string): number | undefined {
  if (label === undefined) return undefined;
  const names = classNamesOf(predictor);
  const classIndex = names ? names.indexOf(label.normalize()) : Number(/^\d+$/.exec(label) ?? -1);
  if (classIndex >= 0) return classIndex;
  throw new InputError(
    `The model has no label "${label}". Name one of ${names ? quoted(names, 20) : 'its classes by position, from 0'}.`,
  );
}

function noMapError({ model }: Predictor, names: readonly string[]): NoMapError {
  const cause = model
    ? 'gives one vector for the whole image, and not the mean of a feature map'
    : 'does not end in one linear layer on the mean of a feature map';
  const fix = model
    ? 'Train on a convolutional backbone, or cut your own network at a map with --layer.'
    : 'Train a model on one of its maps, with "graft train --backbone" and --layer.';
  return new NoMapError(`There is no heat map: ${listed(names)} ${cause}. ${fix}`);
}

function predictedClassIndices(predictor: Predictor, scores: readonly number[]): number[] {
  const given = putForward(predictor.model?.head ?? makeDecider(predictor.classes ?? {}, scores.length), scores);
  return given.length > 0 ? given.sort((a, b) => scores[b] - scores[a]).slice(0, MAX_HEAT_MAPS) : [argmax(scores)];
}

// A user's own classifier has a single feature map, in which the mean of each channel is one class's logit.
function logitsOf([{ views }]: ImageActivations['maps']): Float32Array {
  const [{ values, channels }] = views[0].maps;
  return channelMeans(values, channels, false);
}

function marginOf(
  predictor: Predictor,
  head: Head | undefined,
  classIndex: number,
  { features }: ImageActivations,
): Margin {
  // A binary model has a single logit, which counts for the second class and against the first.
  const isShared = (head?.intercepts.length ?? features.length) === 1 && !givesSeveralLabels(predictor);
  const [row, sign] = isShared ? [0, classIndex === 0 ? -1 : 1] : [classIndex, 1];
  const coefficients = head?.coefficients[row] ?? Float64Array.from(features, (_, at) => Number(at === row));
  return {
    label: classNamesOf(predictor)?.[classIndex] ?? String(classIndex),
    coefficients: scale(coefficients.slice(), sign * (head ? inputFactorOf(head, features) : 1)),
    intercept: sign * (head?.intercepts[row] ?? 0),
  };
}
