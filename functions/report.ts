import type { RunOutput, StepInput } from '../layers/contracts/workflow.js';
import { type Handler, report, stepHandler } from '../layers/handlers.js';

export const handler: Handler<StepInput, RunOutput> = stepHandler(report);
