import { DOUBT_KINDS } from '../reports/findings.js';
import { taskOf } from '../tasks/tasks.js';
import type { LabelStore } from './label-store.js';
import type { TrainedRun } from './trained-run.js';

/** What the audit found wrong with an image or its label. */
export interface LabelIssue {
  readonly reasons: readonly string[];
  readonly suggested?: readonly string[];
  /** The ids of its copies that have other labels, or may have. */
  readonly copies?: readonly number[];
}

/** The issues by image id. If several runs flag an image, the later run's issue is kept. */
export function findLabelIssues(labelStore: LabelStore, runs: readonly TrainedRun[]): Map<number, LabelIssue> {
  return new Map(runs.flatMap((run) => [...issuesIn(labelStore, run)]));
}

function issuesIn(labelStore: LabelStore, { evaluation, images, model }: TrainedRun): Map<number, LabelIssue> {
  const trainedAs = new Map(images.map(({ origin, labels }) => [origin, labels]));
  const issues = new Map<number, LabelIssue>();
  for (const finding of DOUBT_KINDS.flatMap((kind) => evaluation.findings.filter((each) => each.kind === kind))) {
    const isOfCopies = finding.kind === 'conflicting-duplicate';
    const ids = [...new Set(finding.origins.flatMap((origin) => labelStore.idsOf(origin)))];
    // Test images are listed only as copies. Correcting just those that a model disagrees with would inflate its score.
    for (const id of ids.filter((each) => isOfCopies || !labelStore.rows[each].isTest)) {
      const known = issues.get(id);
      const labels = known?.suggested ?? trainedAs.get(labelStore.rows[id].origin) ?? [];
      issues.set(id, {
        reasons: [...(known?.reasons ?? []), finding.message],
        suggested: taskOf(model).correctedLabels(finding, labels) ?? known?.suggested,
        copies: isOfCopies ? ids.filter((other) => other !== id) : known?.copies,
      });
    }
  }
  return issues;
}
