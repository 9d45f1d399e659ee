import type { TuneInput } from '../layers/contracts/workflow.js';
import { type Handler, stepHandler, tune } from '../layers/handlers.js';

export const handler: Handler<TuneInput, number[]> = stepHandler(tune);
