import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../errors.js';
import type { Frame } from '../../images/frame.js';
import { decoderFor, type Frames } from './frames.js';
import type { NetworkSettings, Outcome } from './image-network.js';
import { JoinedNetwork, type RunOptions } from './joined-network.js';
import type { Reply } from './worker-pool.js';

/** A worker either runs networks, on files or on decoded frames, or only decodes files for those that do. */
export type WorkerJob =
  | { readonly networks: readonly NetworkSettings[]; readonly options: RunOptions }
  | { readonly frames: readonly Frame[] };

/** What is known once the networks are open. */
export interface Opened {
  readonly frames: readonly Frame[];
}

const port = parentPort as MessagePort;
const job = workerData as WorkerJob;
let opening: Promise<JoinedNetwork> | undefined;
let previous: Promise<unknown> = Promise.resolve();

port.on('message', (inputs: readonly (Uint8Array | Frames)[]) => {
  previous = answer(inputs, previous).then((reply) => port.postMessage(reply));
});

async function answer(
  inputs: readonly (Uint8Array | Frames)[],
  turn: Promise<unknown>,
): Promise<Reply<Outcome | Frames, Opened>> {
  try {
    if ('networks' in job) opening ??= JoinedNetwork.open(job.networks, job.options);
    const network = await opening;
    const decode = network?.decode ?? decoderFor('frames' in job ? job.frames : []);
    // Before its turn, so that sharp's threads work while the batch ahead is in the network.
    const decoded = await Promise.all(inputs.map((input) => (input instanceof Uint8Array ? decode(input) : input)));
    await turn;
    if (!network) return { outputs: decoded };
    return { outputs: await network.infer(decoded), status: { frames: network.frames } };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    await turn;
    return { refusal: error.message };
  }
}
