import { availableParallelism } from 'node:os';
import { Transformer } from '@napi-rs/image';
import { type Interpreter, interpreterOf, type PredictionChoices } from '../../models/interpreter.js';
import { identifyPredictor, makeVersionStamp, type Predictor, type VersionStamp } from '../../models/predictor.js';
import { type NetworkSource, ServedNetwork } from './served-network.js';

type ServingOptions = PredictionChoices & NetworkSource;

const BLANK_SIDE = 8;

/** One version of a model. */
export class ServedModel {
  readonly version: string;
  readonly stamp: VersionStamp;

  private constructor(
    readonly predictor: Predictor,
    readonly network: ServedNetwork,
    private readonly defaultInterpreter: Interpreter,
    private readonly serving: ServingOptions,
  ) {
    this.version = identifyPredictor(predictor);
    this.stamp = makeVersionStamp(predictor);
  }

  /** Warms up each worker with a blank image, so that a model that cannot run fails here, and no request waits for a worker. */
  static async open(predictor: Predictor, serving: ServingOptions, running?: ServedNetwork): Promise<ServedModel> {
    const interpreter = interpreterOf(predictor, serving);
    const network = running?.canRun(predictor) ? running : await ServedNetwork.open(predictor, serving);
    const blank = Transformer.fromRgbaPixels(new Uint8Array(4 * BLANK_SIDE ** 2), BLANK_SIDE, BLANK_SIDE).pngSync();
    try {
      const outcomes = await Promise.all(
        Array.from({ length: availableParallelism() }, () => network.runner.run(blank)),
      );
      if (outcomes[0].error === undefined) interpreter.predictionOf(outcomes[0].values);
    } catch (error) {
      if (network !== running) await network.close();
      throw error;
    }
    return new ServedModel(predictor, network, interpreter, serving);
  }

  /** A request's own `choices` override the server's. */
  interpreter(choices: PredictionChoices): Interpreter {
    const hasNoChoices = Object.keys(choices).length === 0;
    return hasNoChoices ? this.defaultInterpreter : interpreterOf(this.predictor, { ...this.serving, ...choices });
  }
}
