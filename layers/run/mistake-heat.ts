import pMap from 'p-map';
import { withImageAt } from '../datasets/image-file.js';
import type { PicturedPrediction } from '../learning/scores.js';
import { NoMapError, openExplainer } from '../models/heat/explainer.js';
import type { HeatMap } from '../models/heat/heat-map.js';
import { parseModel, requireImageModel } from '../models/model.js';
import { prepareNetworks } from '../networks/prepare.js';
import { needsTensorflow } from '../networks/running/runner.js';
import { FileError } from '../storage/store.js';
import { RESULTS, type Run } from './run.js';

export interface MistakeMaps {
  /** One for each mistake, unless its file is gone. */
  readonly heatMaps: readonly (HeatMap | undefined)[];
  readonly note?: string;
}

// On AWS the function that writes the report has no TensorFlow, and a local run must write the same report.
const ON_TENSORFLOW = 'A report has no heat maps for a TensorFlow network. Try "graft explain".';

/** A heat map for each mistake: of the wrongly predicted class, or of the label that a multi-label model got wrong. */
export async function explainMistakes(run: Run, mistakes: readonly PicturedPrediction[]): Promise<MistakeMaps> {
  if (mistakes.length === 0) return { heatMaps: [] };
  const model = parseModel(await run.work.read(RESULTS.model), RESULTS.model);
  if (needsTensorflow(await prepareNetworks(requireImageModel(model), run.weightStore)))
    return { heatMaps: [], note: ON_TENSORFLOW };
  const explainer = await openExplainer({ model }, run.weightStore, { files: mistakes.length }).catch(
    (error: unknown) => (error instanceof NoMapError ? error : Promise.reject(error)),
  );
  if (explainer instanceof NoMapError) return { heatMaps: [], note: explainer.message };

  const heatMapOf = async ({ origin, prediction, about }: PicturedPrediction): Promise<HeatMap | undefined> => {
    try {
      const place = model.labels.indexOf(about?.label ?? prediction);
      const explanation = await withImageAt(origin, (file) => explainer.explain(file, place));
      return explanation.error === undefined ? explanation.heatMaps[0] : undefined;
    } catch (error) {
      if (error instanceof FileError) return undefined;
      throw error;
    }
  };
  try {
    return { heatMaps: await pMap(mistakes, heatMapOf, { concurrency: explainer.capacity }), note: explainer.caveat };
  } finally {
    await explainer.close();
  }
}
