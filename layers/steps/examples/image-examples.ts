import pMap from 'p-map';
import { groupBy } from '../../collections.js';
import type { Finding } from '../../datasets/dataset.js';
import { type Grouped, withGroups } from '../../datasets/groups.js';
import { FeatureCache } from '../../features/feature-cache.js';
import type { PackEntry } from '../../features/pack.js';
import { viewsOf } from '../../features/views.js';
import { emptyMatrix, type Matrix } from '../../learning/matrix.js';
import type { FeatureSpec } from '../../networks/feature-spec.js';
import { gpuWarning } from '../../networks/runner.js';
import { listAll, readJson } from '../../storage/store.js';
import {
  type Example,
  type ImagePlan,
  type Outline,
  type Plan,
  type Receipt,
  type Run,
  viewIndex,
  WORK,
} from '../run.js';
import { blankFindings, findBlanks } from './blanks.js';
import { originalsOf } from './copies.js';
import type { Examples } from './examples.js';

type Row = Example & Grouped;

const READS_AT_ONCE = 32;

/** The examples of a run whose partitions are all done. */
export async function loadImageExamples(run: Run, plan: Plan, images: ImagePlan): Promise<Examples<Row>> {
  const folder = run.work.child(WORK.receipts);
  const receipts = await pMap(await listAll(folder), ({ key }) => readJson<Receipt>(folder, key), {
    concurrency: READS_AT_ONCE,
  });
  const reasons = new Map(
    receipts.flatMap(({ failures }) => failures.map(({ cacheKey, reason }) => [cacheKey, reason])),
  );
  const views = images.views.map(({ spec, packs }, view) => ({
    cache: new FeatureCache(run.cache, spec),
    packs: [...packs, ...receipts.flatMap((receipt) => (receipt.view === view && receipt.pack) || [])],
  }));
  const entries = await views[0].cache.describe(views[0].packs);

  const usable = images.examples.filter(({ cacheKey }) => !reasons.has(cacheKey));
  const lost = usable.find(({ cacheKey }) => !entries.has(cacheKey));
  if (lost) throw new Error(`No partition has featurized ${lost.origin}`);
  const pictured = usable.map((example) => ({ ...example, ...(entries.get(example.cacheKey) as PackEntry) }));
  const blanks = await findBlanks(pictured, images.views[0].spec.pixels);
  const blank = blankFindings(plan.request.data, pictured.length, blanks, images.findings);
  const copies = originalsOf(pictured);
  const rows = withGroups(
    usable.map((example, at) => ({ ...example, digest: pictured[at].digest, original: copies.originals[at] })),
  );

  const { cached, toFeaturize } = await readJson<Outline>(run.work, WORK.outline);
  const placements = receipts.flatMap(({ placement }) => placement ?? []);
  const gpuFaults = new Set(placements.flatMap(({ gpuFault }) => gpuFault ?? []));
  const failures = receipts.reduce((count, receipt) => count + receipt.failures.length, 0);
  return {
    rows,
    skipped: [
      ...images.skipped,
      ...images.examples.flatMap(({ origin, cacheKey }) =>
        reasons.has(cacheKey) ? { origin, reason: reasons.get(cacheKey) as string } : [],
      ),
    ],
    otherFiles: images.otherFiles,
    reading: images.reading,
    noun: 'image',
    findings: [
      ...images.findings,
      ...blank,
      ...(plan.request.command === 'train' ? copies.findings : []),
      ...[...gpuFaults].map((fault): Finding => ({ kind: 'no-gpu', message: gpuWarning(fault), origins: [] })),
    ],
    featurizing: {
      computed: toFeaturize - failures,
      cached,
      devices: [...new Set(placements.map(({ device }) => device))],
    },
    async featuresOf(wanted: readonly Row[], spec?: FeatureSpec): Promise<Matrix> {
      const used = viewsOf(spec as FeatureSpec).map((view) => views[viewIndex(plan, view)]);
      const places = groupBy(wanted.keys(), (place) => wanted[place].cacheKey);
      let features: Matrix | undefined;
      for (const [view, { cache, packs }] of used.entries()) {
        await cache.scan(packs, (key, values) => {
          features ??= emptyMatrix(wanted.length * used.length, values.length);
          for (const place of places.get(key) ?? [])
            features.values.set(values, (place * used.length + view) * values.length);
        });
      }
      return features as Matrix;
    },
  };
}
