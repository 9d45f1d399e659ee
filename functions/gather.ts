import type { RunOutput, StepInput } from '../layers/contracts/workflow.js';
import { gather, type Handler, stepHandler } from '../layers/handlers.js';

export const handler: Handler<StepInput, RunOutput> = stepHandler(gather);
