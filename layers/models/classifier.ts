import { isDeepStrictEqual } from 'node:util';
import type { ImageFile } from '../datasets/dataset.js';
import { withImageAt, withImageFile } from '../datasets/image-file.js';
import { type Inference, infer } from '../features/inference.js';
import { prepareNetworks } from '../networks/prepare.js';
import type { Frames } from '../networks/running/frames.js';
import type { Placement } from '../networks/running/image-network.js';
import type { RunnerOptions } from '../networks/running/runner.js';
import { openStagedRunner, type StagedRunner } from '../networks/running/staged-runner.js';
import { absoluteLocation } from '../storage/locations.js';
import { FileError } from '../storage/store.js';
import type { WeightStore } from '../weights/weight-store.js';
import { openStages, type Stages } from './cascade.js';
import { type Classification, type FeatureClassifier, makeFeatureClassifier } from './classification.js';
import { type Predictor, specOf } from './predictor.js';

export interface ClassifierOptions extends RunnerOptions {
  readonly weights?: string;
}

/** The one path from an image to what a model makes of it. It keeps the model's networks in memory. */
export class Classifier {
  private readonly classifyFeatures: FeatureClassifier;
  private readonly cascade?: Stages;

  private constructor(
    readonly predictor: Predictor,
    private readonly runner: StagedRunner,
  ) {
    this.classifyFeatures = makeFeatureClassifier(predictor);
    this.cascade = predictor.model?.cascade && openStages(predictor.model);
  }

  static async open(
    predictor: Predictor,
    weightStore: WeightStore,
    { weights, ...options }: ClassifierOptions = {},
  ): Promise<Classifier> {
    const networks = await prepareNetworks(specOf(predictor), weightStore, weights);
    const firstStage = predictor.model?.cascade?.networks ?? networks.length;
    return new Classifier(predictor, await openStagedRunner(networks, firstStage, options));
  }

  /** How many images to keep under way so that nothing waits. */
  get capacity(): number {
    return this.runner.capacity;
  }

  get placement(): Placement | undefined {
    return this.runner.placement;
  }

  /** Takes a path or URI, a listed file, a file's bytes, or pixels that are already as each network sees them. */
  async classify(image: string | ImageFile | Uint8Array | Frames): Promise<Classification> {
    if (typeof image === 'string' || 'origin' in image) return withImageBytes(image, (bytes) => this.classify(bytes));
    const outcome = await this.runner.run(image, this.cascade?.isSettled);
    return outcome.error === undefined ? this.classifyFeatures(outcome.values) : outcome;
  }

  /** Classifies files in order, and reads ahead by a bounded number of files and bytes. */
  classifyAll<File extends ImageFile>(files: Iterable<File>): AsyncIterable<Inference<File, Classification>> {
    return infer({ capacity: this.capacity, run: (bytes: Uint8Array) => this.classify(bytes) }, files);
  }

  /** A classifier for a retrained model on the same workers, if they can run it. Closing either ends those workers. */
  shareWith(other: Predictor): Classifier | undefined {
    const areBothTrained = other.model !== undefined && this.predictor.model !== undefined;
    const describe = (predictor: Predictor): unknown => [specOf(predictor), predictor.model?.cascade?.networks];
    const canRun = areBothTrained && isDeepStrictEqual(describe(other), describe(this.predictor));
    return canRun ? new Classifier(other, this.runner) : undefined;
  }

  close(): Promise<void> {
    return this.runner.close();
  }
}

/** Reads an image by its path or URI, and gives `use` its bytes. A file that cannot be read gives an `error`. */
export async function withImageBytes(
  file: string | ImageFile,
  use: (bytes: Uint8Array) => Promise<Classification>,
): Promise<Classification> {
  try {
    if (typeof file !== 'string') return await withImageFile(file, use);
    const isLocation = /^(s3a?:\/\/[\w.-]{3,}\/|file:\/\/\/|(?![a-z\d]+:\/\/))[^\0]+$/i.test(file);
    return isLocation ? await withImageAt(absoluteLocation(file), use) : { error: 'no such file' };
  } catch (error) {
    if (error instanceof FileError) return { error: error.reason };
    if (error instanceof URIError) return { error: 'it is not a valid URI' };
    throw error;
  }
}
