import { availableParallelism } from 'node:os';
import { Transformer } from '@napi-rs/image';
import { Classifier } from '../models/classifier.js';
import { type AlarmSetting, DriftAlarm } from '../models/drift-alarm.js';
import { type PredictionChoices, requireChoices } from '../models/interpreter.js';
import { identifyPredictor, makeVersionStamp, type Predictor, type VersionStamp } from '../models/predictor.js';
import { type NetworkSource, ServedNetwork } from './served-network.js';

type ServingOptions = PredictionChoices & NetworkSource & AlarmSetting;

const BLANK_SIDE = 8;

/** One version of a model. */
export class ServedModel {
  readonly version: string;
  readonly stamp: VersionStamp;
  readonly alarm?: DriftAlarm;

  private constructor(
    readonly classifier: Classifier,
    readonly network: ServedNetwork,
    private readonly serving: ServingOptions,
    running?: ServedModel,
  ) {
    this.version = identifyPredictor(classifier.predictor);
    this.stamp = makeVersionStamp(classifier.predictor);
    // A file that was only touched must not start the checks, and their risk of a false alarm, anew.
    this.alarm = running?.version === this.version ? running.alarm : DriftAlarm.open(classifier.predictor, serving);
  }

  /** Warms up each worker with a blank image, so that a model that cannot run fails here, and no request waits for a worker. */
  static async open(predictor: Predictor, serving: ServingOptions, running?: ServedModel): Promise<ServedModel> {
    requireChoices(predictor, serving);
    const shared = running?.classifier.shareWith(predictor);
    const { weightStore, weights, device } = serving;
    const classifier = shared ?? (await Classifier.open(predictor, weightStore, { weights, device }));
    const network = running && shared ? running.network : new ServedNetwork(classifier, serving);
    const blank = Transformer.fromRgbaPixels(new Uint8Array(4 * BLANK_SIDE ** 2), BLANK_SIDE, BLANK_SIDE).pngSync();
    try {
      const [result] = await Promise.all(
        Array.from({ length: availableParallelism() }, () => classifier.classify(blank)),
      );
      if (result.error === undefined) result.predict(serving);
    } catch (error) {
      if (!shared) await network.close();
      throw error;
    }
    return new ServedModel(classifier, network, serving, running);
  }

  /** A request's own `choices` override the server's. */
  choose(choices: PredictionChoices = {}): PredictionChoices {
    return Object.keys(choices).length === 0 ? this.serving : { ...this.serving, ...choices };
  }
}
