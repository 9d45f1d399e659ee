import { expect, test } from 'vitest';
import { listAll } from '../../layers/storage/store.js';
import { digitFiles } from '../support/images.js';
import { openReview, quickRun } from '../support/review.js';
import { putDataset } from './dev.js';

test('two processes keep a review in S3, and it finds images that have moved there', async () => {
  const files = await digitFiles(['a', 'b'], 6);
  const before = await putDataset(files);
  const run = await quickRun(before.location, { size: 32 });
  const { location: out } = await putDataset();
  const first = await openReview({ run, out });
  const second = await openReview({ run, out });
  const [one, two] = (await first.items('all')).filter(({ isTest }) => !isTest);
  await first.decide({ id: one.id, labels: ['b'] });
  await second.decide({ id: two.id, labels: null });
  expect((await first.summary()).decisions).toBe(2);

  const after = await putDataset(files);
  for (const { key } of await listAll(before)) await before.remove(key);
  await expect(openReview({ run, out })).rejects.toThrow('are gone');
  const { items, retrain, summary } = await openReview({ run, out, data: after.location });
  expect((await items('decided')).map(({ origin, labels }) => [origin, labels])).toEqual([
    [two.origin.replace(before.location, after.location), undefined],
    [one.origin.replace(before.location, after.location), ['b']],
  ]);
  await retrain();
  const { trained, tested } = (await summary()).score;
  expect(trained + tested).toBe(11);
});
