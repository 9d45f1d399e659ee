/** Carries a review's decisions into a training on the user's own data, whose labels a review never changes. */

import { groupBy } from '../collections.js';
import { type Dataset, findingsAbout, type LabelledFile, leaveOut } from '../datasets/dataset.js';
import { hasLabelSets, labelSet, labelsOf, withUniformLabels } from '../datasets/label-sets.js';
import { FileDigests } from '../datasets/manifests/file-digests.js';
import { resolvePaths } from '../datasets/manifests/path-index.js';
import { relocateImages } from '../datasets/manifests/relocate.js';
import { isSameSet } from '../run/label-table.js';
import { isS3 } from '../storage/locations.js';
import { counted } from '../wording.js';
import { currentLabels, type ManifestRow } from './rows.js';

export interface CorrectedData {
  readonly dataset: Dataset;
  /** The decisions that changed the data, each with the path and the original labels that its image has there. */
  readonly rows: readonly ManifestRow[];
}

export function isEdited({ decision, cells }: ManifestRow): boolean {
  return Boolean(decision ?? cells?.get('split') ?? cells?.has('group'));
}

/** `rows` are those of the review's `labels.csv`, which is at `manifest`. */
export async function applyDecisions(
  dataset: Dataset,
  rows: readonly ManifestRow[],
  manifest: string,
  signal?: AbortSignal,
): Promise<CorrectedData> {
  const { decided, others } = await matchDecisions(dataset.files, rows, manifest, signal);
  const present = new Set(dataset.files.flatMap(labelsOf));
  const former = new Set(rows.flatMap(({ original = [] }) => original));
  // A class that has gone from the data stays gone, so that the gate sees the loss.
  const isGone = (label: string): boolean => former.has(label) && !present.has(label);
  const isUsable = (row: ManifestRow): boolean => currentLabels(row)?.some(isGone) === false;

  const kept: LabelledFile[] = [];
  const leftOut: LabelledFile[] = [];
  const overruled: LabelledFile[] = [];
  const applied: ManifestRow[] = [];
  const isSplitGiven = dataset.files.some(({ side }) => side !== undefined);
  for (const listed of dataset.files) {
    const row = decided.get(listed);
    const file = withCells(listed, row, isSplitGiven);
    const isRelabelledSince = row?.original !== undefined && !isSameSet(row.original, labelsOf(file));
    // A class that was renamed in the data has its new name there.
    const isRenamed = isRelabelledSince && currentLabels(row)?.some(isGone);
    if (!row?.decision || isRenamed || isSameSet(currentLabels(row), labelsOf(file))) {
      kept.push(file);
      continue;
    }
    applied.push({ ...row, origin: file.origin, original: labelsOf(file), group: file.subject });
    if (isUsable(row)) kept.push(withLabels(file, row));
    else leftOut.push(file);
    if (isRelabelledSince) overruled.push(file);
  }

  const additions = others.filter((row) => !row.original && !row.isGone && isUsable(row));
  const findings = [
    ...findingsAbout(
      rows.filter(({ decision, isGone }) => decision?.sides && !isGone),
      'unused',
      'Some images of the review have decisions that disagree, and are not used. Settle them in "graft review".',
    ),
    ...findingsAbout(
      isSplitGiven ? [] : rows.filter(({ cells, isGone }) => cells?.has('split') && !isGone),
      'unused',
      `Graft splits these data itself, so your edits of "split" are not used. To use them, train on ${manifest}.`,
    ),
    ...findingsAbout(
      overruled,
      'unused',
      `The data now give ${counted(overruled.length, 'image')} another label than you chose in the review. Yours is used: to change it, run "graft review".`,
    ),
    ...findingsAbout(
      additions.filter(({ problem }) => problem),
      'unused',
      `Some images that you labelled in the review are missing or changed, and are not used. "graft review" lists them.`,
    ),
  ];
  const found = additions.filter(({ problem }) => !problem);
  const added = await findAddedFiles(found, dataset);
  const files = withUniformLabels([...kept, ...added], hasLabelSets(dataset.files));
  const corrected = { ...dataset, files, findings: [...dataset.findings, ...findings] };
  return { dataset: leaveOut(corrected, leftOut, 'as you decided in the review'), rows: [...applied, ...found] };
}

function withCells(file: LabelledFile, row: ManifestRow | undefined, isSplitGiven: boolean): LabelledFile {
  if (!row?.cells) return file;
  const side = row.isTest ? 'test' : 'train';
  return {
    ...file,
    side: isSplitGiven && row.cells.has('split') ? side : file.side,
    subject: row.cells.has('group') ? row.group : file.subject,
  };
}

function withLabels<Item extends object>(file: Item, row: ManifestRow): Item & Pick<LabelledFile, 'label' | 'labels'> {
  const labels = currentLabels(row) ?? [];
  return { ...file, ...(labels.length === 1 ? { label: labels[0], labels: undefined } : labelSet(labels)) };
}

async function findAddedFiles(rows: readonly ManifestRow[], { files }: Dataset): Promise<LabelledFile[]> {
  const isSplitGiven = files.some(({ side }) => side !== undefined);
  const origins = rows.map(({ origin }) => origin);
  return (await resolvePaths(origins, '.', { seed: 0 })).map((file, at) => {
    const { isTest, group } = rows[at];
    const side = isTest ? 'test' : 'train';
    return { ...withLabels(file, rows[at]), subject: group, side: isSplitGiven ? side : undefined };
  });
}

/** Finds each decided image among `files`: at its path if it still has its content, or else by its content alone. */
async function matchDecisions(
  files: readonly LabelledFile[],
  rows: readonly ManifestRow[],
  table: string,
  signal?: AbortSignal,
): Promise<{ decided: Map<LabelledFile, ManifestRow>; others: ManifestRow[] }> {
  const digests = new FileDigests();
  const listed = rows.filter(isEdited);
  const others = async (): Promise<string[]> => files.map(({ origin }) => origin);
  const found = await relocateImages(listed, { table, digests, moves: [], signal, others });
  const byOrigin = groupBy(files, ({ origin }) => origin);
  const decided = new Map<LabelledFile, ManifestRow>();
  const take = (row: ManifestRow, candidates: readonly LabelledFile[] = []): boolean => {
    const free = candidates.filter((file) => !decided.has(file));
    const file = free.find((each) => isSameSet(labelsOf(each), row.original)) ?? free.at(0);
    if (file) decided.set(file, row);
    return file !== undefined;
  };
  const elsewhere = listed
    .map((row, at) => ({ ...row, ...found[at] }))
    .filter((row) => row.problem || !take(row, byOrigin.get(row.origin)));
  if (elsewhere.length === 0) return { decided, others: [] };

  // An image may have been copied into the data since. Only the files that the review has not listed need to be read.
  const known = new Set(rows.map(({ origin }) => origin));
  const digestByFile = new Map<LabelledFile, string | undefined>();
  for (const file of files.filter(({ origin }) => !known.has(origin) && !isS3(origin))) {
    signal?.throwIfAborted();
    digestByFile.set(file, await digests.of(file.origin));
  }
  const byDigest = groupBy(digestByFile.keys(), (file) => digestByFile.get(file));
  return { decided, others: elsewhere.filter((row) => !row.digest || !take(row, byDigest.get(row.digest))) };
}
