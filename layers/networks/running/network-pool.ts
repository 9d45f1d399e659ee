import { availableParallelism } from 'node:os';
import { loadRuntime } from '../onnx/runtime.js';
import { GPU_BATCH } from './batches.js';
import type { Frames } from './frames.js';
import type { NetworkSettings, Outcome } from './image-network.js';
import type { RunOptions } from './joined-network.js';
import type { Opened, WorkerJob } from './worker.js';
import { WorkerPool } from './worker-pool.js';

/** How a machine's cores are divided among sessions, each of which holds a copy of the weights. */
export interface SessionPlan {
  readonly sessions: number;
  readonly threads: number;
  /** How many images a worker is sent at once. */
  readonly batchSize: number;
}

// One image gains little from more threads than this.
const THREADS_FOR_LARGE_NETWORK = 8;
// Two sessions keep the cores busy through each other's single-threaded operators.
const LARGE_SESSIONS = { least: 2, most: 4 } as const;
// While one has the GPU, the other prepares its next batch.
const GPU_SESSIONS = 2;
const DECODING_BATCH = 4;

/** A session for each core is fastest, but a large network or a GPU has the memory for only a few. */
export function planSessions(
  networks: readonly Pick<NetworkSettings, 'isLarge'>[],
  { device }: RunOptions,
  cores: number,
): SessionPlan {
  const sharing = (sessions: number, batchSize: number): SessionPlan => ({
    sessions,
    threads: Math.floor(cores / sessions),
    batchSize,
  });
  if (device === 'cuda') return sharing(Math.min(GPU_SESSIONS, cores), GPU_BATCH);
  if (!networks.some(({ isLarge }) => isLarge)) return sharing(cores, 8);
  const wanted = Math.max(Math.ceil(cores / THREADS_FOR_LARGE_NETWORK), LARGE_SESSIONS.least);
  return sharing(Math.min(wanted, LARGE_SESSIONS.most, cores), 2);
}

/** Runs networks over image files on every core. ONNX Runtime blocks its thread, so each session has a worker. */
export class NetworkPool {
  readonly capacity: number;

  private readonly cores: number = availableParallelism();
  private readonly sessions: WorkerPool<Uint8Array | Frames, Outcome, Opened>;
  private readonly hasSpareCores: boolean;
  private readonly pending: Set<Promise<Outcome>> = new Set();
  /** Where sessions are few, these decode for them. They start once a session has said what frames it wants. */
  private decoders?: WorkerPool<Uint8Array, Frames>;
  private closed: boolean = false;

  private constructor(networks: readonly NetworkSettings[], options: RunOptions) {
    const { sessions, threads, batchSize } = planSessions(networks, options, this.cores);
    this.sessions = new WorkerPool(
      { networks, options: { ...options, threads } } satisfies WorkerJob,
      sessions,
      batchSize,
    );
    this.hasSpareCores = sessions < this.cores;
    this.capacity = this.sessions.capacity;
  }

  static async open(networks: readonly NetworkSettings[], options: RunOptions): Promise<NetworkPool> {
    // Workers have a copy of the environment that native code does not see, and a library that only workers have
    // loaded is unloaded when they end. So the main thread loads it first.
    await loadRuntime();
    return new NetworkPool(networks, options);
  }

  run(image: Uint8Array | Frames): Promise<Outcome> {
    if (this.closed) return Promise.reject(new Error('The network was closed'));
    const frames = this.hasSpareCores ? this.sessions.status?.frames : undefined;
    if (frames) this.decoders ??= new WorkerPool({ frames } satisfies WorkerJob, this.cores, DECODING_BATCH);
    const decoding = image instanceof Uint8Array ? this.decoders?.run(image) : undefined;
    const outcome = decoding?.then((decoded) => this.sessions.run(decoded)) ?? this.sessions.run(image);
    const forget = (): boolean => this.pending.delete(outcome);
    this.pending.add(outcome);
    outcome.then(forget, forget);
    return outcome;
  }

  /** Waits for work under way, since ending a worker inside native code can abort the process. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.allSettled(this.pending);
    await Promise.all([this.sessions.terminate(), this.decoders?.terminate()]);
  }
}
