import type { PartitionInput } from '../layers/contracts/workflow.js';
import {
  featurizePartition,
  fitAndScore,
  gather,
  type Handler,
  planInContainer,
  stepHandler,
} from '../layers/handlers.js';

const STEPS: Readonly<Record<string, Handler<PartitionInput, unknown>>> = {
  plan: stepHandler(planInContainer),
  featurize: stepHandler((run, input: PartitionInput) => featurizePartition(run, input, 'cuda')),
  train: stepHandler(fitAndScore),
  gather: stepHandler(gather),
};

const [step, runId, partition] = process.argv.slice(2);

// The handler has logged the error.
STEPS[step]({ runId, partition: Number(partition) }).catch(() => {
  process.exitCode = 1;
});
