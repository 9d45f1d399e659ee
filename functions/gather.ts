import { gather, type Handler, stepHandler } from '../layers/workflow/cloud/index.js';
import type { RunOutput, StepInput } from '../layers/workflow/contracts.js';

export const handler: Handler<StepInput, RunOutput> = stepHandler(gather);
