/** The plan step of AWS, on folders of this machine in place of a bucket. */

import { expect, test } from 'vitest';
import { planOnAws } from '../../layers/aws/planning/plan-on-aws.js';
import { planRows } from '../../layers/aws/planning/plan-rows.js';
import { parseRequest } from '../../layers/contracts/requests.js';
import { discover } from '../../layers/planning/discover.js';
import { findInputs, openRowJob } from '../../layers/rows/job.js';
import { WORK } from '../../layers/run/run.js';
import { featurizePartition } from '../../layers/steps/featurize.js';
import { fitAndScore } from '../../layers/steps/fit-and-score.js';
import { findModelSource } from '../../layers/steps/plan.js';
import { openStore } from '../../layers/storage/locations.js';
import { readJson } from '../../layers/storage/store.js';
import { WeightStore } from '../../layers/weights/weight-store.js';
import { cloudWith } from '../support/cloud.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const [data, cloud] = [await digitFolder(['a', 'b'], 6), cloudWith({})];
const options = { data, backbone: 'efficientnet-lite0', size: 32, partitionSize: 8 };

function newRun(cache = openStore(scratchFolder())) {
  const [work, out] = [openStore(scratchFolder()), openStore(scratchFolder())];
  return { id: 'run', work, out, cache, weightStore: new WeightStore(cache), notify() {} };
}

test('a training is partitioned for functions, and a second plan finds its features cached', async () => {
  const [run, request] = [newRun(), parseRequest('train', { ...options, regParam: [0.1, 1] })];
  const [source, dataset] = [await findModelSource(request, {}, run), await discover(request)];
  const output = await planOnAws(run, request, source, dataset, cloud);
  expect(output).toEqual({
    runId: 'run',
    compute: 'lambda',
    partitions: [0, 1],
    reduce: 'tune',
    reduceOn: 'lambda',
    jobSize: 'small',
    screen: [],
    atOnce: { functions: 40, gpus: 4 },
  });
  expect(await readJson(run.work, WORK.outline)).toMatchObject({
    cached: 0,
    toFeaturize: 12,
    functionBytes: cloud.functionBytes,
    estimate: expect.stringContaining('Featurizing 12 images should take'),
  });
  for (const partition of output.partitions) await featurizePartition(run, { partition });
  await fitAndScore(run);
  expect((await readJson(run.work, WORK.scored)).evaluation.featurizing).toMatchObject({ computed: 12, cached: 0 });

  const second = newRun(run.cache);
  expect((await planOnAws(second, request, source, dataset, cloud)).partitions).toEqual([]);
  expect(await readJson(second.work, WORK.outline)).toMatchObject({ cached: 12, toFeaturize: 0 });
});

test('a job that makes rows is partitioned, and then gathered in a function', async () => {
  const [run, request] = [newRun(), parseRequest('featurize', options)];
  const job = await openRowJob(request, run.weightStore);
  const { images } = await findInputs(job);
  expect(await planRows(run, job, images, cloud)).toMatchObject({
    compute: 'lambda',
    partitions: [0, 1],
    reduce: 'gather',
    reduceOn: 'lambda',
  });
  expect(await readJson(run.work, WORK.partition(1))).toMatchObject({ makesRows: true });
});
