import { type Handler, planInFunction, stepHandler } from '../layers/workflow/cloud/index.js';
import type { HandOver, PlanInput, PlanOutput } from '../layers/workflow/contracts.js';

export const handler: Handler<PlanInput, PlanOutput | HandOver> = stepHandler(planInFunction);
