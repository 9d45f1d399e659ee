import { expect, test } from 'vitest';
import { MULTI_LABEL } from '../../layers/tasks/multi-label/multi-label.js';

test.each([
  [{ kind: 'missing-label', suggested: 'c' }, ['a', 'b', 'c']],
  [{ kind: 'suspect-label', label: 'a' }, ['b']],
  [{ kind: 'duplicate' }, undefined],
] as const)('for the finding %o on an image of "a" and "b", a review suggests %o', (finding, expected) => {
  expect(MULTI_LABEL.correctedLabels({ ...finding, message: '', origins: [] }, ['a', 'b'])).toEqual(expected);
});
