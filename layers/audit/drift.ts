import { type Finding, findingsAbout } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import { type Familiarity, familiarityScorer, isDrift } from '../learning/familiarity.js';
import { type Matrix, rowOf } from '../learning/matrix.js';
import { driftWarning } from '../wording.js';

/** Reports drift: many test images that are unlike the model's training images. */
export function driftFindings(
  familiarity: Familiarity | undefined,
  test: readonly Grouped[],
  features: Matrix,
): Finding[] {
  const scoreFamiliarity = familiarity && familiarityScorer(familiarity);
  const unfamiliar = test.filter((_, row) => scoreFamiliarity?.(rowOf(features, row)).unfamiliar);
  if (!isDrift(unfamiliar.length, test.length)) return [];
  return findingsAbout(unfamiliar, 'unfamiliar', driftWarning(unfamiliar.length, test.length));
}
