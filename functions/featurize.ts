import { featurizePartition, type Handler, stepHandler } from '../layers/workflow/cloud/index.js';
import type { PartitionInput } from '../layers/workflow/contracts.js';

export const handler: Handler<PartitionInput> = stepHandler<PartitionInput, void>(featurizePartition);
