import type { Classifier } from '../models/classifier.js';
import { type Explainer, NoMapError, openExplainer } from '../models/heat/explainer.js';
import type { Predictor } from '../models/predictor.js';
import type { Device } from '../networks/onnx/runtime.js';
import type { WeightStore } from '../weights/weight-store.js';

export interface NetworkSource {
  readonly weightStore: WeightStore;
  readonly weights?: string;
  readonly device?: Device;
}

/** The workers that run a model's network. A retrained model reuses them, because ending a worker frees little memory. */
export class ServedNetwork {
  private explaining?: Promise<Explainer | NoMapError>;

  constructor(
    private readonly first: Classifier,
    private readonly source: NetworkSource,
  ) {}

  /** The explainer has workers of its own, which start when the first heat map is asked for. */
  async explainerOf(predictor: Predictor): Promise<Explainer | NoMapError> {
    this.explaining ??= openExplainer(this.first.predictor, this.source.weightStore, this.source).catch(
      (error: unknown) => {
        if (error instanceof NoMapError) return error;
        this.explaining = undefined;
        throw error;
      },
    );
    const explainer = await this.explaining;
    return explainer instanceof NoMapError ? explainer : explainer.withHeadOf(predictor);
  }

  async close(): Promise<void> {
    const explainer = await this.explaining;
    await Promise.all([this.first.close(), explainer instanceof NoMapError || explainer?.close()]);
  }
}
