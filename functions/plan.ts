import type { HandOver, PlanInput, PlanOutput } from '../layers/contracts/workflow.js';
import { type Handler, planInFunction, stepHandler } from '../layers/handlers.js';

export const handler: Handler<PlanInput, PlanOutput | HandOver> = stepHandler(planInFunction);
