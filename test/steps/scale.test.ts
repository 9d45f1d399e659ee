import type { HistoryEvent } from '@aws-sdk/client-sfn';
import { expect, test } from 'vitest';
import { costOf } from '../../layers/aws/history.js';
import { partitionSizesOn } from '../../layers/aws/planning/partition-sizes.js';
import { GPU_STATE } from '../../layers/contracts/workflow.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { partitionsOf } from '../../layers/planning/partitions.js';
import { readPlan, writePlan } from '../../layers/run/plan-file.js';
import { openStore } from '../../layers/storage/locations.js';
import { scratchFolder } from '../support/scratch.js';

const spec = await chooseSpec({});
const files = Array.from({ length: 5e6 }, (_, at) => ({ origin: `s3://b/${at}`, size: 100_000 }));

test.each([
  { compute: 'lambda', seconds: 0.02, wanted: undefined, limit: 900 },
  { compute: 'lambda', seconds: 0.02, wanted: 1, limit: 900 },
  { compute: 'container', seconds: 0.6, wanted: undefined, limit: 12 * 3600 },
] as const)(
  '5 million keys on $compute, $wanted to a partition, stay inside the limits',
  ({ compute, seconds, wanted, limit }) => {
    const workloads = [{ spec, tensorflow: false, width: 2672, seconds, files }];
    const partitions = partitionsOf(workloads, partitionSizesOn(compute, workloads, wanted));
    const sizes = partitions.map(({ chunks }) => chunks.reduce((count, { length }) => count + length, 0));
    expect(sizes.reduce((a, b) => a + b)).toBe(5e6);
    expect(Math.max(...sizes) * seconds).toBeLessThan(limit);
    // Each item has up to ten events, and three more for a retry.
    expect(partitions.length * 13).toBeLessThan(25_000);
    // A task holds one chunk's features at a time.
    const longest = partitions.flatMap(({ chunks }) => chunks).reduce((most, { length }) => Math.max(most, length), 0);
    expect(longest * 2672 * 4).toBeLessThan(8e6);
  },
);

test('a plan in several files reads back whole', async () => {
  const work = openStore(scratchFolder());
  const examples = [...'abcde'].map((name) => ({ origin: name, label: name, cacheKey: name }));
  const plan = { request: { command: 'train' }, images: { examples, extractors: [] } };
  await writePlan(work, plan, 2);
  expect(await readPlan(work)).toEqual(plan);
});

test('the estimate of cost counts each task at its price, and those under way up to now', () => {
  const at = (seconds: number) => new Date(seconds * 1000);
  const task = (name: string, resourceType: string, seconds: number) => [
    { type: 'TaskStateEntered', timestamp: at(seconds), stateEnteredEventDetails: { name } },
    { type: 'TaskStarted', timestamp: at(seconds), taskStartedEventDetails: { resourceType } },
  ];
  const history = [
    ...task('Plan partitions', 'lambda', 0),
    { type: 'TaskSucceeded', timestamp: at(600) },
    ...task(GPU_STATE, 'batch', 600),
    ...task(GPU_STATE, 'batch', 600),
    { type: 'TaskFailed', timestamp: at(2400) },
  ] as HistoryEvent[];
  expect(costOf(history, 2 ** 31, at(4200))).toBeCloseTo(0.02 + 1.5 * 0.526 + 3 * 0.000025, 5);
  expect(costOf(task('Train in a small container', 'batch', 0) as HistoryEvent[], 0, at(3600))).toBeCloseTo(0.252, 3);
});
