import { basename } from 'node:path';
import { compareText } from '../collections.js';
import { type DecisionRequest, PROBLEM_TEXTS, STALE_STATUS } from '../contracts/review.js';
import { textOf } from '../datasets/tables/table.js';
import { InputError } from '../errors.js';
import { HttpError } from '../http/http-error.js';
import type { LabelStore } from './label-store.js';
import { currentLabels, type ManifestRow } from './rows.js';

/** Changes whenever an image's labels or decisions do. */
export function versionOf(row: ManifestRow): string {
  return JSON.stringify([currentLabels(row), row.decision && row.basis]);
}

/** Validates the requests and normalises their labels. If one cannot be saved, all are refused. */
export async function checkDecisions(
  requests: readonly DecisionRequest[],
  labelStore: LabelStore,
  isMultiLabel: boolean,
): Promise<DecisionRequest[]> {
  const checked: DecisionRequest[] = [];
  for (const { id, labels, version, way } of requests) {
    const row = labelStore.rows[id];
    if (!row || row.isGone) throw new InputError(`Image ${id} is not in this review. Reload the page.`);
    // In a bulk action, a request with no version may only decide an image that has no decision yet.
    const isStale = version === undefined ? requests.length > 1 && row.decision : version !== versionOf(row);
    if (isStale)
      throw new HttpError(
        STALE_STATUS,
        `${basename(row.origin)} was decided elsewhere meanwhile, perhaps in another tab, so nothing was saved. Look again.`,
      );
    const problem = labels && (await labelStore.checkFile(id));
    if (problem)
      throw new InputError(
        `${row.origin} ${PROBLEM_TEXTS[problem]}, so nothing was saved. Put it back, or leave it out.`,
      );
    checked.push({ id, way, labels: labels && tidied(labels, isMultiLabel) });
  }
  return [...new Map(checked.map((request) => [request.id, request])).values()];
}

function tidied(labels: readonly string[], isMultiLabel: boolean): string[] {
  const names = [...new Set(labels.map((label) => textOf(label).normalize()))].sort(compareText);
  if (names.includes('')) throw new InputError('A label is empty. Type its name.');
  if (names.length !== 1 && !isMultiLabel) throw new InputError('This model gives each image one label. Choose one.');
  return names;
}
