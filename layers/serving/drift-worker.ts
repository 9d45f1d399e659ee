import { type MessagePort, parentPort } from 'node:worker_threads';
import type { DriftCheck } from '../drift/check.js';
import type { Observation } from '../drift/observation.js';
import type { Reference } from '../drift/reference.js';
import { DriftStream } from '../drift/stream.js';
import { messageOf } from '../errors.js';

export interface DriftRequest {
  readonly observation: Observation;
  /** With the first image of a stream, which replaces the one before. */
  readonly start?: { readonly reference: Reference; readonly classes: number };
}

export interface DriftReply {
  readonly check?: DriftCheck;
  readonly failure?: string;
}

const port = parentPort as MessagePort;
let stream: DriftStream;

port.on('message', async ({ observation, start }: DriftRequest) => {
  if (start) stream = new DriftStream(start.reference, start.classes);
  const reply: DriftReply = await stream.add(observation).then(
    (check) => ({ check }),
    (error: unknown) => ({ failure: messageOf(error) }),
  );
  port.postMessage(reply);
});
