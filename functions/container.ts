import { featurizePartition, type Handler, stepHandler } from '../layers/workflow/cloud/index.js';
import type { PartitionInput } from '../layers/workflow/contracts.js';

const STEPS: Readonly<Record<string, Handler<PartitionInput>>> = {
  featurize: stepHandler((run, input: PartitionInput) => featurizePartition(run, input, 'cuda')),
};

const [step, runId, partition] = process.argv.slice(2);

// The handler has logged the error.
STEPS[step]({ runId, partition: Number(partition) }).catch(() => {
  process.exitCode = 1;
});
