import {
  featurizePartition,
  gather,
  type Handler,
  planInContainer,
  stepHandler,
  train,
} from '../layers/workflow/cloud/index.js';
import type { PartitionInput } from '../layers/workflow/contracts.js';

const STEPS: Readonly<Record<string, Handler<PartitionInput, unknown>>> = {
  plan: stepHandler(planInContainer),
  featurize: stepHandler((run, input: PartitionInput) => featurizePartition(run, input, 'cuda')),
  train: stepHandler(train),
  gather: stepHandler(gather),
};

const [step, runId, partition] = process.argv.slice(2);

// The handler has logged the error.
STEPS[step]({ runId, partition: Number(partition) }).catch(() => {
  process.exitCode = 1;
});
