import { setTimeout as sleep } from 'node:timers/promises';
import type { Listener } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import { InputError, messageOf } from '../errors.js';
import { stampModelFile } from '../models/open-model.js';
import { openPredictor } from '../models/predictor.js';
import { isS3 } from '../storage/locations.js';
import type { WeightStore } from '../weights/weight-store.js';
import { DriftThread } from './drift-thread.js';
import { ServedModel } from './served-model.js';
import type { ServedNetwork } from './served-network.js';

const CHECK_MS = { disk: 500, s3: 10_000 } as const;

/** A served model that is reloaded when its file changes. A request keeps the version that it started with. */
export class LiveModel {
  /** Why the model's changed file could not be loaded, if it could not. */
  fault?: string;

  private readonly inProgress: Set<Promise<unknown>> = new Set();
  private readonly stop: AbortController = new AbortController();
  private readonly watching: Promise<void>;

  private constructor(
    public current: ServedModel,
    private stamp: string | undefined,
    private readonly location: string,
    private readonly load: (running: ServedModel) => Promise<ServedModel>,
    private readonly notify: Listener,
    private readonly driftThread: DriftThread,
  ) {
    this.watching = this.watch();
  }

  static async open(request: Request<'serve'>, weightStore: WeightStore, notify: Listener): Promise<LiveModel> {
    const thread = new DriftThread();
    const load = async (running?: ServedModel): Promise<ServedModel> => {
      const predictor = await openPredictor(request.model, weightStore, request);
      return ServedModel.open(predictor, { ...request, weightStore, notify, thread }, running);
    };
    // The stamp is taken before the file is read, so that a change between the two causes a reload.
    const stamp = await stampModelFile(request.model);
    return new LiveModel(await load(), stamp, request.model, load, notify, thread);
  }

  async use<T>(work: (model: ServedModel) => Promise<T>): Promise<T> {
    const result = work(this.current);
    this.inProgress.add(result);
    try {
      return await result;
    } finally {
      this.inProgress.delete(result);
    }
  }

  async close(): Promise<void> {
    this.stop.abort();
    await this.watching;
    await this.closeWhenIdle(this.current.network);
    await this.driftThread.close();
  }

  private async watch(): Promise<void> {
    const pause = (): Promise<boolean> =>
      sleep(CHECK_MS[isS3(this.location) ? 's3' : 'disk'], true, { signal: this.stop.signal }).catch(() => false);
    while (await pause()) {
      await this.reloadIfChanged().catch((error: unknown) => {
        const fault = messageOf(error);
        if (fault !== this.fault)
          this.notify({ type: 'warning', message: `Still serving version ${this.current.version}. ${fault}` });
        this.fault = fault;
      });
    }
  }

  private async reloadIfChanged(): Promise<void> {
    const stamp = await stampModelFile(this.location);
    if (stamp === this.stamp) return;
    const old = this.current;
    this.current = await this.load(old).catch((error: unknown) => {
      // An invalid file is not tried again until it changes. Any other fault may be temporary, so it is retried.
      if (error instanceof InputError) this.stamp = stamp;
      throw error;
    });
    [this.stamp, this.fault] = [stamp, undefined];
    if (this.current.version !== old.version)
      this.notify({ type: 'note', message: `The model has changed. Now serving version ${this.current.version}.` });
    if (old.network !== this.current.network) await this.closeWhenIdle(old.network);
  }

  private async closeWhenIdle(network: ServedNetwork): Promise<void> {
    await Promise.allSettled(this.inProgress);
    await network.close();
  }
}
