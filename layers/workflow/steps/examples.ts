import pMap from 'p-map';
import { groupBy } from '../../collections.js';
import type { Finding, SkippedFile } from '../../datasets/dataset.js';
import type { Grouped } from '../../datasets/split.js';
import { InputError } from '../../errors.js';
import { emptyMatrix, type Matrix } from '../../learning/matrix.js';
import type { Featurizing } from '../../reports/evaluation.js';
import { listAll, readJson } from '../../storage/store.js';
import { FeatureCache } from '../cache/feature-cache.js';
import { type Example, type Outline, type Plan, type Receipt, type Run, WORK } from '../run.js';
import { gpuWarning } from './featurize.js';

export type Row = Example & Grouped;

/** The usable examples of a run whose partitions are all done. */
export interface Examples {
  readonly rows: readonly Row[];
  readonly skipped: readonly SkippedFile[];
  readonly findings: readonly Finding[];
  readonly featurizing: Featurizing;
  /** The rows' features, in the order given. Reads the whole cache once, so ask for all that is needed together. */
  featuresOf(rows: readonly Row[]): Promise<Matrix>;
}

const READS_AT_ONCE = 32;

export async function loadExamples(run: Run, plan: Plan): Promise<Examples> {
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
  if (rows.length === 0) {
    throw new InputError(
      `${plan.request.data} has no readable images. For example, ${skipped[0].origin}: ${skipped[0].reason}.`,
    );
  }

  const { cached, toFeaturize } = await readJson<Outline>(run.work, WORK.outline);
  const placements = receipts.flatMap(({ placement }) => placement ?? []);
  const gpuFaults = new Set(placements.flatMap(({ gpuFault }) => gpuFault ?? []));
  return {
    rows,
    skipped,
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
