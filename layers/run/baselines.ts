/** Opens the model that a run is compared with, and hands it from the plan to the later steps. */

import { type Baseline, type BaselineRecord, recordTestSet } from '../comparison/baseline.js';
import { labelSet } from '../datasets/label-sets.js';
import { InputError } from '../errors.js';
import { loadModel, type Model, parseModel, serializeModel } from '../models/model.js';
import { prepareNetworks } from '../networks/prepare.js';
import { openParent, openStore, statLocation } from '../storage/locations.js';
import { readJson, type Store, writeJson } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import type { WeightStore } from '../weights/weight-store.js';
import { type LabelRow, readLabelRows } from './label-table.js';
import { RESULTS, WORK } from './run.js';

/** Opens a run's folder or a model's file. One whose networks cannot be had still pins the split. */
export async function openBaseline(location: string, weightStore: WeightStore): Promise<Baseline> {
  const model = await loadModel(location);
  const record = await readRecord(model, await findRunFolder(location));
  try {
    if (model.features) await prepareNetworks(model.features, weightStore);
    return { model, ...record };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { model, ...record, obstacle: `its networks could not be opened. ${error.message.replace(/\.$/, '')}` };
  }
}

/** Undefined for a model that is not in the folder of its run. */
export async function findRunFolder(location: string): Promise<Store | undefined> {
  const { store, key } = (await statLocation(location))
    ? openParent(location)
    : { store: openStore(location), key: RESULTS.model };
  return key === RESULTS.model && (await store.stat(RESULTS.evaluation)) ? store : undefined;
}

async function readRecord(model: Model, run?: Store): Promise<BaselineRecord> {
  const { isMultiLabel, labelColumn } = taskOf(model);
  const read = async (name: string): Promise<LabelRow[]> =>
    (run && (await readLabelRows(run.locate(name), isMultiLabel))) ?? [];
  const examples = await read(RESULTS.examples);
  const trained = examples.filter(({ text }) => text('split') !== 'test');
  const trainedSubjects = [...new Set(trained.map(({ text }) => text('group')))].filter(Boolean);
  if (model.testedOn !== undefined) return { trainedSubjects, testedOrigins: [] };

  const tested = examples.filter(({ text }) => text('split') === 'test' && text('digest') !== '');
  const rows = tested.map(({ text, labels }) => ({
    digest: text('digest'),
    ...labelSet(labels(labelColumn.name) ?? []),
  }));
  // With no test set, predictions.csv lists the training images.
  const predicted = rows.length > 0 || model.training.testFraction === 0 ? [] : await read(RESULTS.predictions);
  return { ...recordTestSet(rows), trainedSubjects, testedOrigins: predicted.map(({ text }) => text('origin')) };
}

export async function saveBaseline(work: Store, { model, ...record }: Baseline): Promise<void> {
  await work.write(WORK.baseline, serializeModel(model));
  await writeJson(work, WORK.baselineRecord, record);
}

/** Undefined if the run has none. */
export async function readBaseline(work: Store): Promise<Baseline | undefined> {
  if (!(await work.stat(WORK.baselineRecord))) return undefined;
  const model = parseModel(await work.read(WORK.baseline), WORK.baseline);
  return { model, ...(await readJson<BaselineRecord>(work, WORK.baselineRecord)) };
}
