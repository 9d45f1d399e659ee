import pMap from 'p-map';
import { groupBy } from '../../collections.js';
import type { Dataset } from '../../datasets/dataset.js';
import type { Grouped } from '../../datasets/split.js';
import { emptyMatrix, type Matrix } from '../../learning/matrix.js';
import type { Featurizing } from '../../reports/evaluation.js';
import { listAll, readJson } from '../../storage/store.js';
import { FeatureCache } from '../cache/feature-cache.js';
import type { Model } from '../model.js';
import { type Example, type ImagePlan, type Outline, type Receipt, type Run, WORK } from '../run.js';
import { gpuWarning } from './featurize.js';

/** The usable examples of a run. */
export interface Examples<Row extends Grouped = Grouped> extends Omit<Dataset, 'files'> {
  readonly rows: readonly Row[];
  /** What the user would call one. */
  readonly noun: 'image' | 'row';
  /** What a model must remember to get the same features again. */
  readonly recipe: Pick<Model, 'features' | 'columns'>;
  readonly featurizing?: Featurizing;
  /** The rows' features, in the order given. It reads them all, so ask once for all that are needed. */
  featuresOf(rows: readonly Row[]): Promise<Matrix>;
}

type Row = Example & Grouped;

const READS_AT_ONCE = 32;

/** The examples of a run whose partitions are all done. */
export async function loadImageExamples(run: Run, plan: ImagePlan): Promise<Examples<Row>> {
  const folder = run.work.child(WORK.receipts);
  const receipts = await pMap(await listAll(folder), ({ key }) => readJson<Receipt>(folder, key), {
    concurrency: READS_AT_ONCE,
  });
  const reasons = new Map(
    receipts.flatMap(({ failures }) => failures.map(({ cacheKey, reason }) => [cacheKey, reason])),
  );
  const packs = [...plan.packs, ...receipts.flatMap(({ pack }) => pack ?? [])];
  const cache = new FeatureCache(run.cache, plan.spec);
  const { digests, columns } = await cache.describe(packs);

  const rows: Row[] = [];
  const skipped = [...plan.skipped];
  for (const example of plan.examples) {
    const [group, reason] = [digests.get(example.cacheKey), reasons.get(example.cacheKey)];
    if (group) rows.push({ ...example, group });
    else if (reason) skipped.push({ origin: example.origin, reason });
    else throw new Error(`No partition has featurized ${example.origin}`);
  }
  const { cached, toFeaturize } = await readJson<Outline>(run.work, WORK.outline);
  const placements = receipts.flatMap(({ placement }) => placement ?? []);
  const gpuFaults = new Set(placements.flatMap(({ gpuFault }) => gpuFault ?? []));
  return {
    rows,
    skipped,
    otherFiles: plan.otherFiles,
    noun: 'image',
    recipe: { features: plan.spec },
    findings: [
      ...plan.findings,
      ...[...gpuFaults].map((fault) => ({ kind: 'no-gpu', message: gpuWarning(fault), origins: [] })),
    ],
    featurizing: {
      computed: toFeaturize - reasons.size,
      cached,
      devices: [...new Set(placements.map(({ device }) => device))],
    },
    async featuresOf(wanted: readonly Row[]): Promise<Matrix> {
      const features = emptyMatrix(wanted.length, columns);
      const places = groupBy(wanted.keys(), (place) => wanted[place].cacheKey);
      await cache.scan(packs, (key, values) => {
        for (const place of places.get(key) ?? []) features.values.set(values, place * columns);
      });
      return features;
    },
  };
}
