import { originalsOf } from '../audit/copies.js';
import { groupBy } from '../collections.js';
import { notifyFound } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import type { FoundFile, SkippedFile } from '../datasets/dataset.js';
import { resolvePaths } from '../datasets/manifests/path-index.js';
import { mismatchedPixels } from '../datasets/pixel-survey.js';
import { findImages } from '../datasets/source.js';
import type { PackEntry } from '../features/pack.js';
import { CachedFeatures, type FeatureResources } from '../local/cached-features.js';
import type { FeatureSpec } from '../networks/spec.js';
import { pixelRulesOf } from '../networks/spec.js';
import type { PendingFile } from '../run/run.js';
import { counted } from '../wording.js';
import type { LabelStore } from './label-store.js';
import type { ManifestRow } from './rows.js';

/** The unlabelled images of a review. */
export interface UnlabelledPool {
  /** The ids of the images to show for labelling. */
  readonly ids: readonly number[];
  /** Every readable image of the review, the run's too. */
  readonly files: ReadonlyMap<number, PendingFile>;
  /** For the user: how many images are not shown, and why. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

type PoolFile = PendingFile & Pick<FoundFile, 'subject'>;

// The search for copies needs a class for every image. All the unlabelled ones get this one.
const UNLABELLED = '';

const WITHHELD = {
  test: 'that would spoil the test, as copies of test images or members of their groups',
  copy: 'that would add nothing, as copies of others',
} as const;

const UNGROUPED =
  "The run keeps groups together, and the unlabelled images have none. One from a test image's group would make the score too high: give --group-column or --group-pattern.";

/**
 * Featurizes the images at `data`, and adds the new ones to the label store. `isTest` says, from an image's group or
 * else its digest, whether it joins the test set.
 */
export async function openPool(
  data: string,
  request: Request<'review'>,
  labelStore: LabelStore,
  spec: FeatureSpec,
  resources: FeatureResources,
  isTest: (key: string) => boolean = () => false,
): Promise<UnlabelledPool> {
  const isGrouped = (request.groupColumn ?? request.groupPattern) !== undefined;
  const found = await findImages(data, request, { labels: isGrouped ? 'optional' : 'ignored' });
  notifyFound({ ...found, findings: found.findings.filter(({ kind }) => kind === 'ignored-option') }, resources.notify);
  const isOfRun = (origin: string): boolean => labelStore.idsOf(origin).some((id) => labelStore.rows[id].original);
  const offered = new Set(found.files.map(({ origin }) => origin).filter((origin) => !isOfRun(origin)));
  const byOrigin = new Map(found.files.map((file) => [file.origin, file]));
  const fresh = [...byOrigin.values()].filter(({ origin }) => labelStore.idsOf(origin).length === 0);
  const origins = labelStore.rows.filter(({ problem, isGone }) => !problem && !isGone).map(({ origin }) => origin);
  const known = await resolvePaths(origins, '.', { seed: 0 });

  const features = new CachedFeatures(spec, resources);
  const { readable, unread } = await featurized([...known, ...fresh], features);
  const entries = await features.describe(readable.map(({ cacheKey }) => cacheKey));
  const withheld = withheldAmong(readable, entries, labelStore, isTest);
  const usable = readable.filter((file) => !withheld.has(file));
  const idOf = ({ origin, subject, cacheKey }: PoolFile): number => {
    const { digest } = entries.get(cacheKey) as PackEntry;
    return labelStore.include({ origin, group: subject, digest, isTest: isTest(subject ?? digest) });
  };
  const byId = new Map(usable.map((file) => [idOf(file), file]));
  const notes = notesOn(
    [...withheld.values()],
    unread.filter(({ origin }) => offered.has(origin)),
  );
  const warnings = [
    ...(!isGrouped && labelStore.rows.some(({ group }) => group) ? [UNGROUPED] : []),
    ...(await mismatchedPixels(fresh, pixelRulesOf(spec))).map(({ message }) => message),
  ];
  return {
    ids: [...byId].filter(([, { origin }]) => offered.has(origin)).map(([id]) => id),
    files: byId,
    notes,
    warnings,
  };
}

async function featurized(
  found: readonly FoundFile[],
  features: CachedFeatures,
): Promise<{ readable: PoolFile[]; unread: SkippedFile[] }> {
  const { files, skipped } = await features.identify(found);
  const reasons = await features.make(files);
  const undecoded = files.flatMap(({ origin, cacheKey }) => {
    const reason = reasons.get(cacheKey);
    return reason === undefined ? [] : { origin, reason };
  });
  return { readable: files.filter(({ cacheKey }) => !reasons.has(cacheKey)), unread: [...skipped, ...undecoded] };
}

function notesOn(withheld: readonly (keyof typeof WITHHELD)[], unread: readonly SkippedFile[]): string[] {
  const causes = [...groupBy(withheld, (why) => why)].map(
    ([why, { length }]) => `${counted(length, 'image')} ${WITHHELD[why]}`,
  );
  const [first] = unread;
  if (first)
    causes.push(`${counted(unread.length, 'file')} that cannot be read, such as ${first.origin}: ${first.reason}`);
  return causes.map((cause) => `Not offered: ${cause}.`);
}

/** The new images that must not be offered, each with the reason. */
function withheldAmong(
  files: readonly PoolFile[],
  entries: ReadonlyMap<string, PackEntry>,
  labelStore: LabelStore,
  isTest: (key: string) => boolean,
): Map<PoolFile, keyof typeof WITHHELD> {
  const rowsOf = ({ origin }: PoolFile): ManifestRow[] => labelStore.idsOf(origin).map((id) => labelStore.rows[id]);
  const { originals } = originalsOf(
    files.map((file) => ({
      ...(entries.get(file.cacheKey) as PackEntry),
      origin: file.origin,
      label: rowsOf(file)[0]?.original?.join() ?? UNLABELLED,
    })),
  );
  const tested = new Set(originals.filter((_, at) => rowsOf(files[at]).some(({ isTest }) => isTest)));
  const testGroups = new Set(labelStore.rows.flatMap(({ isTest, group }) => (isTest && group) || []));
  const taken = new Set(originals.filter((_, at) => rowsOf(files[at]).length > 0));
  const withheld = new Map<PoolFile, keyof typeof WITHHELD>();
  for (const [at, file] of files.entries()) {
    if (rowsOf(file).length > 0) continue;
    // Where the review makes its own test set, the other members of a test group join it.
    const wouldLeak = file.subject !== undefined && testGroups.has(file.subject) && !isTest(file.subject);
    if (tested.has(originals[at]) || wouldLeak) withheld.set(file, 'test');
    else if (taken.has(originals[at])) withheld.set(file, 'copy');
    taken.add(originals[at]);
  }
  return withheld;
}
