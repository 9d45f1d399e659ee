import { type Handler, planExecution, stepHandler } from '../layers/workflow/cloud/index.js';
import type { PlanInput, PlanOutput } from '../layers/workflow/contracts.js';

export const handler: Handler<PlanInput, PlanOutput> = stepHandler(planExecution);
