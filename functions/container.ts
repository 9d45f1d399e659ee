import type { PartitionInput } from '../layers/contracts/workflow.js';
import { featurizePartition, fitAndScore, gather, planInContainer, runJob } from '../layers/handlers.js';

const STEPS: Readonly<Record<string, (input: PartitionInput) => Promise<number>>> = {
  plan: (input) => runJob(planInContainer, input),
  featurize: (input) => runJob((run) => featurizePartition(run, input, { device: 'cuda', fallsBack: true }), input),
  train: (input) => runJob(fitAndScore, input),
  gather: (input) => runJob(gather, input),
};

const [step, runId, partition] = process.argv.slice(2);

STEPS[step]({ runId, partition: Number(partition) }).then((exitCode) => {
  process.exitCode = exitCode;
});
