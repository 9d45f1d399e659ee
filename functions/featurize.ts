import type { PartitionInput } from '../layers/contracts/workflow.js';
import { featurizePartition, type Handler, stepHandler } from '../layers/handlers.js';

export const handler: Handler<PartitionInput> = stepHandler<PartitionInput, void>(featurizePartition);
