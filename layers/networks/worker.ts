import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { ImageError } from '../images/pixels.js';
import { decodeSquare } from '../images/square.js';
import { ImageNetwork, type NetworkSettings, type Placement } from './image-network.js';

/** A network's output for one file, or why the file is not a usable image. */
export type Outcome = { readonly values: Float32Array; readonly error?: undefined } | { readonly error: string };

export interface BatchResult {
  readonly outcomes: readonly Outcome[];
  readonly placement: Placement;
}

const port = parentPort as MessagePort;
const settings: NetworkSettings = workerData;
const network: Promise<ImageNetwork> = ImageNetwork.open(settings);
let previous: Promise<void> = Promise.resolve();

// Decoding starts as a batch arrives, so that sharp's threads work while the batch before it is in the network.
port.on('message', (files: readonly Uint8Array[]) => {
  const decoded = Promise.all(files.map(decode));
  previous = previous.then(async () => port.postMessage(await infer(await decoded)));
});

async function decode(file: Uint8Array): Promise<Uint8Array | ImageError> {
  try {
    return await decodeSquare(file, settings.size, settings.fit);
  } catch (error) {
    if (error instanceof ImageError) return error;
    throw error;
  }
}

async function infer(decoded: readonly (Uint8Array | ImageError)[]): Promise<BatchResult> {
  const ready = await network;
  const outputs = await ready.run(decoded.filter((image): image is Uint8Array => !(image instanceof ImageError)));
  let next = 0;
  const outcomes = decoded.map(
    (image): Outcome => (image instanceof ImageError ? { error: image.message } : { values: outputs[next++] }),
  );
  return { outcomes, placement: ready.placement };
}
