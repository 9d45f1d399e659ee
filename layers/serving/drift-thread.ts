import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { packagePath } from '../assets.js';
import type { DriftCheck } from '../drift/check.js';
import type { Observation } from '../drift/observation.js';
import type { Reference } from '../drift/reference.js';
import type { DriftStream } from '../drift/stream.js';
import { loadRuntime } from '../networks/onnx/runtime.js';
import type { DriftReply, DriftRequest } from './drift-worker.js';

// If images come faster than they can be checked, those past this many are left out.
const MAX_WAITING = 1000;

/** Runs a server's `DriftStream` in a worker, since a check would hold up every request. */
export class DriftThread {
  private worker?: Worker;
  private live?: DriftRequest['start'];
  /** The stream that the worker has. */
  private started?: DriftRequest['start'];
  private waiting: number = 0;
  private previous: Promise<unknown> = Promise.resolve();

  /** The stream before it then checks nothing more. */
  openStream(reference: Reference, classes: number): Pick<DriftStream, 'add'> {
    const start = { reference, classes };
    this.live = start;
    const add = async (observation: Observation): Promise<DriftCheck | undefined> => {
      if (this.waiting >= MAX_WAITING) return undefined;
      this.waiting++;
      const check = this.previous.then(() => (this.live === start ? this.ask(observation, start) : undefined));
      this.previous = check.catch(() => {}).then(() => this.waiting--);
      return check;
    };
    return { add };
  }

  /** Waits for a check under way, since ending a worker inside native code can abort the process. */
  async close(): Promise<void> {
    this.live = undefined;
    await this.previous;
    await this.worker?.terminate();
  }

  private async ask(observation: Observation, stream: DriftRequest['start']): Promise<DriftCheck | undefined> {
    // As for the networks' workers, the main thread must load it first.
    await loadRuntime();
    this.worker ??= new Worker(packagePath('dist/layers/serving/drift-worker.js'), { execArgv: [] });
    const start = this.started === stream ? undefined : stream;
    this.started = stream;
    this.worker.postMessage({ observation, start } satisfies DriftRequest);
    const [{ check, failure }]: DriftReply[] = await once(this.worker, 'message').catch((error: unknown) => {
      // The worker has died. The next version gets a new one.
      this.worker = undefined;
      this.live = undefined;
      throw error;
    });
    if (failure !== undefined) throw new Error(failure);
    return check;
  }
}
