import { type MessagePort, workerData } from 'node:worker_threads';
import pMap from 'p-map';
import { findImages } from '../../datasets/source.js';
import { messageOf } from '../../errors.js';
import { type NetworkOptions, openWeightStore } from '../../features/open-weight-store.js';
import { ImageError } from '../../images/pixels.js';
import { encodeSparkImage, type SparkImage } from '../../images/spark-image.js';
import type { Classification } from '../../models/classification.js';
import { Classifier, withImageBytes } from '../../models/classifier.js';
import type { Predictor } from '../../models/predictor.js';
import { digestOf } from '../../storage/digest.js';
import { type AnswerKind, giveAnswer } from '../answers.js';

export interface BridgeData extends NetworkOptions {
  readonly predictors: Readonly<Record<string, Predictor>>;
  readonly port: MessagePort;
  /** Set to 1 when an answer is waiting. */
  readonly answered: Int32Array;
}

/** A path or URI, a file's bytes, or pixels. */
export type ImageArgument = string | Uint8Array | SparkImage | null;

export type BridgeRequest =
  | { readonly ask: 'list'; readonly data: string }
  | { readonly ask: AnswerKind; readonly model: string; readonly images: readonly ImageArgument[] }
  | { readonly ask: 'close' };

export type BridgeReply = { readonly value: unknown } | { readonly failure: string };

const { predictors, port, answered, ...options }: BridgeData = workerData;
const classifiers: Map<string, Classifier> = new Map();
// DuckDB asks for NAME(x) and NAME_scores(x) separately, a chunk at a time. Keeping the last
// chunk's outputs saves running the network twice.
let recent: Map<string, Promise<Classification>> = new Map();

function send(answer: BridgeReply): void {
  port.postMessage(answer);
  Atomics.store(answered, 0, 1);
  Atomics.notify(answered, 0);
}

// The main thread is blocked until it gets a reply, so it would never see this worker's error event.
process.on('uncaughtException', (error) => send({ failure: messageOf(error) }));
port.on('message', (request: BridgeRequest) => {
  respond(request).then(
    (value) => send({ value }),
    (error: unknown) => send({ failure: messageOf(error) }),
  );
});

async function respond(request: BridgeRequest): Promise<unknown> {
  if (request.ask === 'close')
    return void (await Promise.all([...classifiers.values()].map((classifier) => classifier.close())));
  if (request.ask === 'list') return (await findImages(request.data, { seed: 0 }, { labels: 'optional' })).files;
  const { ask, model, images } = request;
  const classifier =
    classifiers.get(model) ??
    (await Classifier.open(
      predictors[model],
      openWeightStore(options, () => {}),
    ));
  classifiers.set(model, classifier);
  const earlier = recent;
  recent = new Map();
  const run = (bytes: Uint8Array): Promise<Classification> => {
    const key = `${model} ${digestOf(bytes)}`;
    const running = recent.get(key) ?? earlier.get(key) ?? classifier.classify(bytes);
    recent.set(key, running);
    return running;
  };
  const answer = async (image: ImageArgument): Promise<unknown> => {
    const result = image === null ? undefined : await withBytesOf(image, run);
    return result && result.error === undefined ? giveAnswer(result, ask) : null;
  };
  return pMap(images, answer, { concurrency: classifier.capacity });
}

async function withBytesOf(
  image: NonNullable<ImageArgument>,
  run: (bytes: Uint8Array) => Promise<Classification>,
): Promise<Classification> {
  if (image instanceof Uint8Array) return run(image);
  if (typeof image === 'string' || !image.data?.length)
    return withImageBytes(typeof image === 'string' ? image : (image.origin ?? ''), run);
  try {
    return await run(await encodeSparkImage(image));
  } catch (error) {
    if (error instanceof ImageError) return { error: error.message };
    throw error;
  }
}
