import type { GateOutput, PublishInput, RunOutput } from '../layers/contracts/workflow.js';
import { type Handler, publishRun, stepHandler } from '../layers/handlers.js';

export const handler: Handler<PublishInput, GateOutput | RunOutput> = stepHandler(publishRun);
