import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { packagePath } from '../../assets.js';
import type { BridgeData, BridgeReply, BridgeRequest } from './bridge-worker.js';

const TIMEOUT_MS: number = 2 * 3600 * 1000;

/** DuckDB's functions are synchronous, but decoding and inference are not. So a worker does those, while this thread blocks. */
export class Bridge {
  private readonly worker: Worker;
  private readonly port: MessagePort;
  private readonly answered: Int32Array = new Int32Array(new SharedArrayBuffer(4));
  private closing?: Promise<void>;

  constructor(data: Omit<BridgeData, 'port' | 'answered'>) {
    const { port1, port2: port } = new MessageChannel();
    this.port = port1;
    const workerData: BridgeData = { ...data, port, answered: this.answered };
    this.worker = new Worker(packagePath('dist/layers/sql/duckdb/bridge-worker.js'), {
      workerData,
      transferList: [port],
      execArgv: [],
    });
    this.worker.unref();
  }

  ask<T>(request: BridgeRequest): T {
    // No worker is left to answer, and the wait would freeze the process.
    if (this.closing) throw new Error('The models were closed. Register them again on a new connection.');
    Atomics.store(this.answered, 0, 0);
    this.port.postMessage(request);
    Atomics.wait(this.answered, 0, 0, TIMEOUT_MS);
    const answer: BridgeReply = receiveMessageOnPort(this.port)?.message ?? {
      failure: 'The models stopped answering.',
    };
    if ('failure' in answer) throw new Error(answer.failure);
    return answer.value as T;
  }

  close(): Promise<void> {
    this.closing ??= this.end();
    return this.closing;
  }

  private async end(): Promise<void> {
    this.ask({ ask: 'close' });
    await this.worker.terminate();
  }
}
