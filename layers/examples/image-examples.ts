import { blankFindings, findBlanks } from '../audit/blanks.js';
import { originalsOf, withFoldersJoined } from '../audit/copies.js';
import { groupBy } from '../collections.js';
import type { Finding } from '../datasets/dataset.js';
import { type Grouped, withGroups } from '../datasets/groups.js';
import { hasLabelSets } from '../datasets/label-sets.js';
import type { Columns } from '../features/columns.js';
import { FeatureCache, widthOf } from '../features/feature-cache.js';
import type { PackEntry } from '../features/pack.js';
import { type CachedPacks, readFeatures } from '../features/read-features.js';
import { extractorsOf } from '../features/views.js';
import type { Matrix } from '../learning/matrix.js';
import { layoutOf } from '../networks/layout.js';
import { gpuWarning } from '../networks/running/runner.js';
import type { FeatureSpec, NetworkSpec } from '../networks/spec.js';
import { readReceipts } from '../run/receipts.js';
import {
  type Example,
  extractorIndexOf,
  type ImagePlan,
  type Outline,
  type Plan,
  type Run,
  secondsPerImage,
  WORK,
} from '../run/run.js';
import { readJson } from '../storage/store.js';
import type { Examples } from '../training/examples.js';

type Row = Example & Grouped;

/** The examples of a run whose partitions are all done. */
export async function loadImageExamples(run: Run, plan: Plan, images: ImagePlan): Promise<Examples<Row>> {
  const { receipts, reasons } = await readReceipts(run);
  const made = receipts.flatMap(({ packs = [] }) => packs);
  const extractors = images.extractors.map(({ spec, packs }, extractorIndex) => ({
    cache: new FeatureCache(run.cache, spec),
    packs: [...packs, ...made.filter((pack) => pack.extractorIndex === extractorIndex)],
  }));
  const entries = await extractors[0].cache.describe(extractors[0].packs);

  const readable = images.examples.filter(({ cacheKey }) => !reasons.has(cacheKey));
  const lost = readable.find(({ cacheKey }) => !entries.has(cacheKey));
  if (lost) throw new Error(`No partition has featurized ${lost.origin}`);
  const isFiledUnderEach = images.reading?.layout === 'class-folders' && hasLabelSets(readable);
  const usable = isFiledUnderEach
    ? withFoldersJoined(readable, ({ cacheKey }) => entries.get(cacheKey)?.digest)
    : readable;
  const pictured = usable.map((example) => ({ ...example, ...(entries.get(example.cacheKey) as PackEntry) }));
  const blanks = await findBlanks(pictured, images.extractors[0].spec.pixels);
  const blank = blankFindings(plan.request.data, pictured.length, blanks, images.findings);
  const copies = originalsOf(pictured);
  const rows = withGroups(
    usable.map((example, at) => ({ ...example, digest: pictured[at].digest, original: copies.originals[at] })),
  );

  const { cached } = await readJson<Outline>(run.work, WORK.outline);
  const placements = receipts.flatMap(({ placement }) => placement ?? []);
  const gpuFaults = new Set(placements.flatMap(({ gpuFault }) => gpuFault ?? []));
  const packsOf = (extractor: NetworkSpec): CachedPacks => extractors[extractorIndexOf(plan, extractor)];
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
      computed: new Set(readable.map(({ cacheKey }) => cacheKey)).size - cached,
      cached,
      devices: [...new Set(placements.map(({ device }) => device))],
    },
    twinFeatures: twinFeaturesFrom(rows, images.extractors[0].spec, extractors[0]),
    secondsPerImage: (spec: FeatureSpec): number | undefined => secondsPerImage(plan, spec),
    widthOf: (extractor: NetworkSpec): number => widthOf(packsOf(extractor).packs[0]),
    sketchesOf: async (wanted: readonly Row[], spec: FeatureSpec): Promise<Uint8Array[]> => {
      const extractorIndex = extractorIndexOf(plan, extractorsOf(spec)[0]);
      const described =
        extractorIndex === 0
          ? entries
          : await extractors[extractorIndex].cache.describe(extractors[extractorIndex].packs);
      return wanted.map(({ cacheKey }) => (described.get(cacheKey) as PackEntry).sketch);
    },
    featuresOf: (wanted: readonly Row[], spec?: FeatureSpec, columns?: Columns): Promise<Matrix> =>
      readFeatures(
        wanted.map(({ cacheKey }) => cacheKey),
        spec as FeatureSpec,
        packsOf,
        columns,
      ),
  };
}

function twinFeaturesFrom(
  rows: readonly Row[],
  network: NetworkSpec,
  { cache, packs }: CachedPacks,
): Examples['twinFeatures'] {
  const { groups, twinRule } = layoutOf(network, packs.length > 0 ? widthOf(packs[0]) : 0);
  const scan = (visit: (row: number, features: Float32Array) => void): Promise<void> => {
    const unvisited = groupBy(rows.keys(), (place) => rows[place].cacheKey);
    return cache.scan(packs, (key, features) => {
      for (const place of unvisited.get(key) ?? []) visit(place, features);
      // Runs that share a cache may each have stored an image.
      unvisited.delete(key);
    });
  };
  return { groups: groups.map(({ width }) => width), rule: twinRule, scan };
}
