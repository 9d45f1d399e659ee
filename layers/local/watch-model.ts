import type { Listener } from '../contracts/events.js';
import type { FoundFile } from '../datasets/dataset.js';
import { InputError, messageOf } from '../errors.js';
import type { Classification } from '../models/classification.js';
import { Classifier } from '../models/classifier.js';
import { DriftAlarm } from '../models/drift-alarm.js';
import { loadModel } from '../models/model.js';
import { stampModelFile, withoutModelFile } from '../models/open-model.js';
import { identifyPredictor } from '../models/predictor.js';
import { type OutputRow, predictionRowMaker, type RowJob, type RowMaker } from '../rows/job.js';
import type { WeightStore } from '../weights/weight-store.js';
import { type RowSchema, textColumns } from '../writers/columns.js';

export interface WatchedRow extends OutputRow {
  readonly modelVersion: string;
  readonly predictedAt: string;
}

interface Version extends RowMaker<Classification> {
  readonly id: string;
  readonly job: RowJob;
  readonly alarm?: DriftAlarm;
}

const STAMP_COLUMNS: readonly string[] = ['modelVersion', 'predictedAt'];

/** The model that a watch labels with. A trained one follows its live version, as in `serve`. */
export class WatchModel {
  private version: Version;
  private fileStamp?: string;
  private fault?: string;

  private constructor(
    job: RowJob,
    public classifier: Classifier,
    private readonly weightStore: WeightStore,
    private readonly notify: Listener,
  ) {
    this.version = makeVersion(job, notify);
  }

  static async open(job: RowJob, weightStore: WeightStore, notify: Listener): Promise<WatchModel> {
    return new WatchModel(job, await openClassifier(job, weightStore), weightStore, notify);
  }

  get id(): string {
    return this.version.id;
  }

  get alarm(): DriftAlarm | undefined {
    return this.version.alarm;
  }

  /** Where a trained model is, whichever version is live. Undefined for any other network. */
  get location(): string | undefined {
    const { request, model } = this.version.job;
    return model && request.command === 'predict' ? withoutModelFile(request.model) : undefined;
  }

  get schema(): RowSchema {
    const columns = this.version.schema.columns.filter(({ name }) => !STAMP_COLUMNS.includes(name));
    return { columns: [...columns, ...textColumns(...STAMP_COLUMNS)] };
  }

  makeRow(file: FoundFile, result: Classification): WatchedRow {
    return { ...this.version.rowOf(file, result), modelVersion: this.id, predictedAt: new Date().toISOString() };
  }

  /** Takes up the live version, unless it cannot be used. Call it only while the classifier is idle. */
  async follow(): Promise<void> {
    try {
      if (this.location !== undefined) await this.reloadIfChanged(this.location);
      this.fault = undefined;
    } catch (error) {
      const fault = messageOf(error);
      if (fault !== this.fault)
        this.notify({ type: 'warning', message: `Still labelling with version ${this.id}. ${fault}` });
      this.fault = fault;
    }
  }

  private async reloadIfChanged(location: string): Promise<void> {
    // The stamp is taken before the file is read, so that a change between the two causes a reload.
    const fileStamp = await stampModelFile(location);
    if (fileStamp === this.fileStamp) return;
    try {
      await this.switchTo(
        makeVersion({ request: this.version.job.request, model: await loadModel(location) }, this.notify),
      );
    } catch (error) {
      // An invalid file is not tried again until it changes. Any other fault may be temporary, so it is retried.
      if (error instanceof InputError) this.fileStamp = fileStamp;
      throw error;
    }
    this.fileStamp = fileStamp;
  }

  private async switchTo(next: Version): Promise<void> {
    if (next.id === this.id) return;
    const old = this.classifier;
    const shared = old.shareWith(next.job);
    this.classifier = shared ?? (await openClassifier(next.job, this.weightStore));
    this.version = next;
    this.notify({ type: 'note', message: `The model has changed. Now labelling with version ${next.id}.` });
    if (!shared) await old.close();
  }
}

function makeVersion(job: RowJob, notify: Listener): Version {
  const { request } = job;
  const alarm = request.command === 'predict' ? DriftAlarm.open(job, { ...request, notify }) : undefined;
  return { ...predictionRowMaker(job), id: identifyPredictor(job), job, alarm };
}

function openClassifier(job: RowJob, weightStore: WeightStore): Promise<Classifier> {
  return Classifier.open(job, weightStore, { weights: job.request.weights, device: job.request.device });
}
